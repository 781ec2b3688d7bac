project('distance', 'c', default_options: ['warning_level=3', 'werror=true'])
cc = meson.get_compiler('c')

square = static_library('square', 'square.c')
geometry = library('geometry', 'geometry.c', link_with: square, version: '1.0',
  dependencies: cc.find_library('m'))
executable('distance', 'main.c', link_with: geometry, dependencies: dependency('threads'),
  c_args: '-DPOINTER_SIZE=@0@'.format(cc.sizeof('void *')))
