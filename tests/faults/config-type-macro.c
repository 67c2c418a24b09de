/* A macro that spells a type, or part of one, may be given on the command line.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DREAL=float -DALT */
#include <stdio.h>
#ifndef REAL
#define REAL double
#endif
#ifdef ALT
#define WIDE long long
#else
#define WIDE
#endif
static REAL half(REAL x) { return x / 2; }
static void add(WIDE unsigned *to, int n) { int i; for (i = 0; i < n; i++) *to += 4000000000u; }
int main(int argc, char **argv)
{
    WIDE unsigned big = 0;
    REAL a = 0.1 * argc, b = 0.3;
    double s = 0;
    int i;
    (void)argv;
    for (i = 0; i < 5; i++) {
        double d = 0.1 * (i + argc);
        unsigned low = big;
        s += half(d) + (a * 0.7 + b) * i + (REAL)d + low;
        add(&big, 3 + argc);
    }
    printf("%.12f %llu\n", s, (unsigned long long)big);
    return 0;
}
