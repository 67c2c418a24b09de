/* A loop that shares its line with the next statement is not spread over two.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
static int add(int *p, int *q, int n);
static int cb(int v);
static int (*ptr)(int) = cb;
#ifndef ALT
int early(void) { int t = 0, u = 0; for (int i = 0; i < 100; i++) u += add(&t, &u, i); return t + u; }
#endif
int middle(void) { int t = 0, u = 0, s = 0; for (int i = 0; i < 100; i++) s += add(&t, &u, i); return t + u + s + ptr(1); }
static int add(int *p, int *q, int n) { *p += n; *q += 1; return n & 1; }
static int cb(int v) { return v; }
int main(void) { printf("%d\n", middle()); return 0; }
