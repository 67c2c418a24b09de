/* A function that only `assert` still names is marked as used.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#define NDEBUG
#ifdef ALT
#undef NDEBUG
#endif
#include <assert.h>
static int ok(const int *p) { return *p >= 0; }
static int each(int n, int (*f)(int)) { int s = 0; for (int j = 0; j < n; j++) s += f(j); return s; }
static int sq(int v) { return v * v; }
static void sub(int *p, int k) { assert(ok(p) && k >= 0); assert(each(2, sq)); ++*p; (void)k; }
int main(void) { int t = 0, s = 0; for (int i = 0; i < 100; i++) { sub(&t, i); s += ok(&t); } printf("%d %d %d\n", t, s, each(40, sq)); return 0; }
