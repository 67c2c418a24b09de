/* A type's macro among the members does not keep a struct from being split, and one after `#include` is seen.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT
   Has: REAL v_x */
#ifdef ALT
#define REAL float
#define WIDE long long
#else
#define REAL double
#define WIDE
#endif
#include <stdio.h>
WIDE unsigned total;
typedef struct { REAL x; int n; } sample;
static void add(int n) { int i; for (i = 0; i < n; i++) total += 4000000000u; }
int main(int argc, char **argv)
{
    sample v;
    (void)argv;
    v.x = 0;
    for (v.n = 0; v.n < 9; v.n++) {
        v.x += 0.1 * argc;
        add(v.n);
    }
    printf("%.12f %llu\n", v.x, (unsigned long long)total);
    return 0;
}
