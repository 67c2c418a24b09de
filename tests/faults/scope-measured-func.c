/* A function that measures `__func__` in a declaration gets no copy.
   Options: --cc gcc --passes promote --promote value
   Build: gcc */
#include <stdio.h>
#include <string.h>
#define WHO __func__
static int who(int k) { return strlen(__func__) + k; }
static int who2(int k) { return strlen(WHO) + k; }
static int who3(int k) { return strlen(__builtin_FUNCTION()) + k; }
static int who4(int k) { char b[sizeof __func__]; b[0] = k; return sizeof b + b[0]; }
void add(int *p) { *p += strlen(__builtin_FUNCTION()); }
void add2(int *p) { char b[sizeof __func__]; b[0] = 1; *p += sizeof b + b[0]; }
void add3(int *p) { __typeof__(__func__) *q = 0; *p += sizeof *q; }
int main(void) { int s = 0, t = 0, u = 0, v = 0; for (int i = 0; i < 100; i++) { s += who(i); s += who2(i); s += who3(i); s += who4(i); add(&t); add2(&u); add3(&v); } printf("%d %d %d %d\n", s, t, u, v); return 0; }
