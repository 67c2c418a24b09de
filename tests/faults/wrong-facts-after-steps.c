/* Pointers that promotion and specialization move are still followed afterwards.
   Options: --cc gcc --whole-program
   Build: gcc */
#include <stdio.h>
static int a, b, *cur = &a;
static void set(int *p) { *p += 5; }
static void aim(int **pp, int *to) { *pp = to; }
static void apply(void (*f)(int *), int *p, int n) { for (int j = 0; j < n; j++) f(p); }
static int (*late)(void);
static int rd(void) { return b; }
static void inst(int (**slot)(void), int (*f)(void)) { *slot = f; }
static void rec(int n, int *p) { if (!n) return; *p += late(); rec(n - 1, p); *cur += 1; }
int main(void) { int s = 0, loc = 1; inst(&late, rd); for (int i = 0; i < 100; i++) { aim(&cur, i & 1 ? &b : &loc); b &= 255; loc &= 255; apply(set, cur, 3); s += b + loc; rec(2, &loc); s += loc; apply(set, &a, 2); } printf("%d %d %d\n", s, a, b); return 0; }
