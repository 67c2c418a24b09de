/* A function that is `noinline` in another configuration is not marked inline.
   Options: --cc "gcc -O2"
   Build: gcc -O2
   Build: gcc -O2 -DALT
   Once: __inline */
#include <stdio.h>
#ifdef ALT
#define NOINLINE __attribute__((noinline))
#else
#define NOINLINE
#endif
static int t[64], top;
static NOINLINE int pop(int k) { if (top > 60) top = 0; t[top] += k * 3 + t[top + 1]; t[top + 1] ^= k; if (t[top] > 1000) t[top] -= 999; top++; return t[top - 1] + t[top]; }
static int pop2(int k) { if (top > 60) top = 0; t[top] += k * 3 + t[top + 1]; t[top + 1] ^= k; if (t[top] > 1000) t[top] -= 999; top++; return t[top - 1] + t[top]; }
int main(void) { int s = 0; for (int i = 0; i < 100; i++) { s += pop(i); s += pop(s & 7); s += pop2(i); s += pop2(s & 3); } printf("%d\n", s); return 0; }
