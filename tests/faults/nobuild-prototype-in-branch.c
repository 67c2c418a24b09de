/* A prototype in one branch does not let a function above the definition name it in the others.
   Options: --cc gcc --passes specialize
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
static unsigned sum;
#ifndef ALT
static unsigned up(unsigned);
#endif
static void map(unsigned (*f)(unsigned), unsigned n) { for (unsigned i = 0; i < n; i++) sum += f(i); }
static unsigned up(unsigned x) { return x + 100u; }
int main(void) { map(up, 50); printf("%u\n", sum); return 0; }
