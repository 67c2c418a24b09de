/* The `(void)u;` for an inlined variable stays, and a callback of `qsort` may enter a function again.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
#include <stdlib.h>
static long job(int d);
static int depth;
static int cmp(const void *a, const void *b) { if (depth < 1) { depth++; job(7); depth--; } return *(const int *)a - *(const int *)b; }
static void add(long *p, int n) { int v[2] = { n, 1 }; *p += n; qsort(v, 2, sizeof *v, cmp); *p += v[0]; }
static void rec(int n, long *p) { if (!n) return; *p += n; add(p, 1); rec(n - 1, p); *p += 1; }
static long job(int d) { long t = d, u = d; for (int i = 0; i < 5; i++) add(&t, i); rec(3, &u); return t * 1000 + u; }
int main(void) { printf("%ld\n", job(1)); return 0; }
