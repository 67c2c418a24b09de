/* Globals, parameters and results have the types that each configuration declares.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
static long long total;
static float scale = 0.1;
static long long widen(long long n);
#else
static int total;
static double scale = 0.1;
static int widen(int n);
#endif
static unsigned
#ifdef ALT
    char
#endif
    steps, table[4];
int main(int argc, char **argv)
{
    int i, n = sizeof total > 4 ? 5000 : 50;
    long long sum = 0;
    double product = 0;
    (void)argv;
    for (i = 0; i < n; i++) {
        int copy = total;
        total += 1000000;
        sum += copy / 7 + (total / 3 + argc) * (total / 3 + argc) % 5;
        product += scale * scale * argc;
        table[argc] = i;
        steps += table[argc] / 3 + table[argc] / 3;
    }
    for (i = 0; i < 3; i++) {
        int first = widen(total);
        sum += first + widen(total + argc) / 9 + widen(total + argc) / 9;
    }
    printf("%lld %lld %.12f %u\n", (long long)total, sum, product, steps);
    return 0;
}
#ifdef ALT
static long long widen(long long n) { return n + 1; }
#else
static int widen(int n) { return n + 1; }
#endif
