# Build once, run `tsreorder record -o app.profile -- build/app`, and `meson setup --reconfigure build`.
project('app', 'c', default_options: ['buildtype=release'])
add_project_arguments('-ffunction-sections', language: 'c')

ordering = []
profiles = []
if import('fs').exists('app.profile')
  profiles = files('app.profile')
  flags = run_command('npx', '--no', 'tsreorder', 'ldflags', '--profile', profiles, check: true)
  ordering = flags.stdout().split()
endif

# The same two arguments serve for shared_library().
executable('app', 'app.c', link_args: ordering, link_depends: profiles)
