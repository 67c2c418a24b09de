/* Code stays under the `#pragma` that silences its warnings.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wsign-compare"
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
__attribute__((deprecated, noinline)) static int old(int v) { return v + 1; }
static int less(int a, unsigned b) { return a < b; }
static int shim(int v) { return old(v) * 2; }
#pragma GCC diagnostic pop
int main(int argc, char **argv) { int s = 0; unsigned u = argc + 30; (void)argv; for (int i = 0; i < 100; i++) { s += less(i, u); s += shim(i); } printf("%d\n", s); return 0; }
