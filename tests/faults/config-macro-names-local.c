/* A macro may name a local variable only in another configuration.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
#define TRACE() (seen += *p + n + depth)
#define CHECK(e) (seen += (e))
#else
#define TRACE() ((void)0)
#define CHECK(e) ((void)0)
#endif
static int seen, depth = 1;
static void add(int *p, int n) { TRACE(); *p += n; }
static int sq(int v) { CHECK(v + depth); return v * v; }
static int ok(int *p) { return *p > 0; }
static void sub(int *p) { CHECK(ok(p)); --*p; }
int main(void) { int t = 0, s = 0, depth = 5; for (int i = 0; i < 100; i++) { add(&t, i + 1); s += sq(i + depth); sub(&t); s += ok(&t); } printf("%d %d %d\n", t, s, seen); (void)depth; return 0; }
