/* A conversion to a typedef stays, since the type may be narrower in another configuration.
   Options: --cc gcc
   Build: gcc
   Prints: 3.000000000000
   Build: gcc -DALT
   Prints: 3.000000044703 */
#include <stdio.h>
#ifdef ALT
typedef float real;
#else
typedef double real;
#endif
static real store(real x) { return x; }
int main(int argc, char **argv) { int i; double s = 0; for (i = 0; i < 5; i++) { double d = 0.1 * (i + argc); real r = d; s += r; s += store(d); } printf("%.12f\n", s); return 0; }
