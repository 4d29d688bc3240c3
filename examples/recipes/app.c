// A program to try the Make and CMake recipes on: copy it beside one. Only `square` and `add`
// usually run.
#include <stdio.h>

__attribute__((noinline)) int square(int x) { return x * x; }
__attribute__((noinline)) int usage(void) { return puts("usage: app") < 0; }
__attribute__((noinline)) int add(int x, int y) { return x + y; }

int main(int argc, char **argv) {
  (void)argv;
  if (argc > 1) return usage();
  printf("%d\n", add(square(argc + 5), 6));
}
