/* What a `pure` function reaches through a table gains no global.
   Options: --cc "gcc -O2" --whole-program --promote global
   Build: gcc -O2 */
#include <stdio.h>
static void acc(int n, int *p) { if (!n) return; *p += n; acc(n - 1, p); *p ^= 1; }
static int inner(int n) { int t = 0; acc(n, &t); return t; }
static int (*const tab[])(int) = { inner };
__attribute__((pure, noinline)) static int outer(int n) { return tab[0](n); }
static int near(int n) { int t = 0; acc(n, &t); return t; }
int main(int argc, char **argv) { int s = 0; (void)argv; for (int i = 0; i < 100; i++) { acc(3, &s); s += outer(argc + (i & 3)); acc(2, &s); } printf("%d %d\n", s, near(4)); return 0; }
