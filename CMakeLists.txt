# Builds what is not an addon: the linker plugin and the helper programs. binding.gyp builds the addon.
cmake_minimum_required(VERSION 3.19)
project(tsreorder C CXX)

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
add_compile_options(-Wall -Wextra -Wshadow)
if(DEFINED ENV{TSREORDER_WERROR})
  add_compile_options(-Werror)
endif()

set(TSREORDER_OUTPUT "${CMAKE_SOURCE_DIR}" CACHE PATH "The package root that receives the binaries")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${TSREORDER_OUTPUT}")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${TSREORDER_OUTPUT}/prebuilds/linux-${NODE_ARCH}")

# Breakpoints and registers are those of x86-64.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  file(GLOB_RECURSE recorder_sources CONFIGURE_DEPENDS native/recorder/*.cc)
  add_executable(tsreorder-record ${recorder_sources})
  target_include_directories(tsreorder-record PRIVATE native/recorder)
  target_link_options(tsreorder-record PRIVATE -static-libstdc++ -static-libgcc -Wl,--gc-sections)
endif()

add_executable(tsreorder-time native/timer/timer.c)
add_executable(tsreorder-huge-pages native/probe/huge_pages.c)

file(GLOB common_sources CONFIGURE_DEPENDS native/common/*.c)

file(GLOB front_sources CONFIGURE_DEPENDS native/front/*.c)
add_executable(tsreorder-ld ${front_sources} ${common_sources})
# The names that compiler drivers look for. npm packs no symbolic links.
set(stand_ins collect-ld ld ld.bfd ld.gold ld.lld ld.mold)
foreach(version RANGE 14 24)
  list(APPEND stand_ins ld.lld-${version})
endforeach()
foreach(name IN LISTS stand_ins)
  configure_file(native/front/stand-in.sh "${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${name}" COPYONLY)
endforeach()

file(READ package.json package)
string(JSON version GET "${package}" version)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS package.json)
find_package(Threads REQUIRED)

file(GLOB shim_sources CONFIGURE_DEPENDS native/shim/*.c)
add_library(shim MODULE ${shim_sources} ${common_sources})
set_target_properties(shim PROPERTIES OUTPUT_NAME tsreorder PREFIX "" C_VISIBILITY_PRESET hidden)
target_compile_definitions(shim PRIVATE TSREORDER_VERSION="${version}")
target_link_libraries(shim PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
# GNU ld unloads its plugins, while Node's threads and exit handlers still point into this one.
target_link_options(shim PRIVATE -Wl,-z,nodelete)
