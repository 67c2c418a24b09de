/* Code is not inlined below an inactive `#undef` of one of its macros.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
enum { STEP = 7 };
#define STEP 2
static int f(int v) { return v * STEP; }
#ifdef ALT
#undef STEP
#endif
int main(void) { int s = 0; for (int i = 0; i < 100; i++) s += f(i); printf("%d\n", s); return 0; }
