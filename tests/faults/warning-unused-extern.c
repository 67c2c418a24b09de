/* An `extern` declaration in a function goes with its last use.
   Options: --cc gcc --whole-program
   Build: gcc */
#include <stdio.h>
static int v = 3;
static int inner(int k) { extern int far_away; return k + far_away + v; }
int far_away = 4;
static int mid(int v) { int k = v * 2; return inner(k) + v; }
static int top(int k) { int inner = k + 1; return mid(inner) + inner; }
int main(void) { int s = 0; for (int i = 0; i < 100; i++) { int v = i; s += top(v); s += mid(v); } printf("%d\n", s); return 0; }
