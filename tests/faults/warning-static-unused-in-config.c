/* A function that only some configurations call does not become `static`.
   Options: --cc "gcc -O2" --whole-program
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
void add(int *p, int n) { *p += n; }
static int each(int n, int (*f)(int)) { int s = 0; for (int j = 0; j < n; j++) s += f(j); return s; }
static int sq(int v) { return v * v; }
static int cube(int v) { return v * v * v; }
int (*keep)(int) = sq;
#ifndef ALT
int only(void) { int t = 0; for (int i = 0; i < 100; i++) add(&t, i); return t + each(50, sq); }
#endif
int main(int argc, char **argv) { (void)argv; printf("%d\n", each(9, argc ? cube : keep)); return 0; }
