/* A call does not move above the prototype that converts its argument.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
double half();
static double go(int k);
int use(void) { double s = 0; for (int i = 0; i < 100; i++) s += go(i); return s; }
double half(double v);
static double go(int k) { return half(k); }
__attribute__((noinline)) double half(double v) { return v / 2; }
int main(void) { printf("%d\n", use()); return 0; }
