# Links a target through tsreorder, and again whenever a profile changes.
#
#   include(node_modules/tsreorder/cmake/tsreorder.cmake)
#   tsreorder_target(app [PROFILE file...] [LINKER gold|bfd|lld] [SPLIT] [OPTIONS name=value...])
#
# Until a profile exists, the target is linked without it, so that there is something to record.
# Libraries that the target links must be compiled with -ffunction-sections too.

function(tsreorder_target target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "SPLIT" "LINKER" "PROFILE;OPTIONS")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "tsreorder_target takes PROFILE, LINKER, SPLIT and OPTIONS, not ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT arg_LINKER)
    find_program(TSREORDER_GOLD ld.gold)
    set(arg_LINKER bfd)
    if(TSREORDER_GOLD)
      set(arg_LINKER gold)
    endif()
  elseif(NOT arg_LINKER MATCHES "^(gold|bfd|lld)$")
    message(FATAL_ERROR "tsreorder_target's LINKER is gold, bfd or lld")
  endif()
  if(arg_SPLIT)
    list(APPEND arg_OPTIONS split=yes)
  endif()
  target_compile_options(${target} PRIVATE -ffunction-sections)
  get_filename_component(package "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/.." ABSOLUTE)
  set(plugin "${package}/tsreorder.so")
  # As Node names the machine.
  string(REPLACE x86_64 x64 machine "${CMAKE_HOST_SYSTEM_PROCESSOR}")
  string(REPLACE aarch64 arm64 machine "${machine}")

  foreach(profile IN LISTS arg_PROFILE)
    get_filename_component(profile "${profile}" ABSOLUTE)
    # A glob, so that a build notices when the file appears.
    string(REGEX REPLACE "([][*?])" "[\\1]" pattern "${profile}")
    file(GLOB found CONFIGURE_DEPENDS "${pattern}")
    if(NOT found)
      message(WARNING "${target} is not ordered, since there is no ${profile}; run `tsreorder record`")
      return()
    endif()
    list(APPEND arg_OPTIONS "profile=${profile}")
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS "${profile}")
  endforeach()
  # SHELL: keeps each pair together; -Xlinker, unlike -Wl, leaves commas in a path alone.
  target_link_options(${target} PRIVATE -fuse-ld=${arg_LINKER} -ffunction-sections
                      "-B${package}/prebuilds/linux-${machine}/" "SHELL:-Xlinker -plugin -Xlinker \"${plugin}\"")
  foreach(option IN LISTS arg_OPTIONS)
    target_link_options(${target} PRIVATE "SHELL:-Xlinker \"--plugin-opt=${option}\"")
  endforeach()
endfunction()
