/* A macro may stand for another function in another configuration.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
static int one(int v) { return v + 1; }
int two(int v) { return v + 2; }
#ifdef ALT
#define PICK two
#else
#define PICK one
#endif
static int (*p)(int) = PICK;
static int (*q)(int) = one;
static int (*r)(int) = one;
static int each(int n, int (*f)(int)) { int s = 0; for (int j = 0; j < n; j++) s += f(j); return s; }
int main(void) { int s = 0;
  for (int i = 0; i < 100; i++) s += p(i) + r(i);
  s += each(40, PICK); s += each(30, q);
  printf("%d\n", s); return 0; }
