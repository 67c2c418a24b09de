/* Code is not inlined below an inactive `#define` of one of its names.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
static int twice(int v) { int scale = 2; return v * scale; }
static int bias = 3;
static int biased(int v) { return v + bias; }
#ifdef ALT
#define scale 5
#define bias 100
#endif
int main(void) { int s = 0; for (int i = 0; i < 100; i++) { s += twice(i); s += biased(i); } printf("%d\n", s); return 0; }
