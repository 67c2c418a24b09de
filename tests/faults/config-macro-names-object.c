/* Two objects may be one in another configuration, through a macro.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
static int a;
#ifdef ALT
#define b a
#else
static int b;
#endif
static void mix(int *p, int *q) { *p += 1; *q += *p; *p ^= 3; }
int main(void) { for (int i = 0; i < 9; i++) mix(&a, &b); printf("%d %d\n", a, b); return 0; }
