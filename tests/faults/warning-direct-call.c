/* A call stays indirect if an attribute would make the compiler warn of a direct one.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
__attribute__((warn_unused_result, noinline)) static int must(int v) { return printf("%d", v); }
__attribute__((deprecated, noinline)) static int old(int v) { return v + 1; }
__attribute__((nonnull, noinline)) static int nn(int *p, int k) { return k ? *p : 0; }
__attribute__((format(printf, 1, 2), noinline)) static int say(const char *f, ...) { return f[0]; }
static int (*p1)(int) = must;
static int (*p2)(int) = old;
static int (*p3)(int *, int) = nn;
static int (*p4)(const char *, ...) = say;
int main(int argc, char **argv) { int s = 0; (void)argv; p1(1); s += p2(2); s += p2(3); if (argc > 5) s += p3(0, 0); s += p4("%d %q", 1L); printf("%d\n", s); return 0; }
