/* A function that another configuration defines further down is not named above that.
   Options: --cc "gcc -O2"
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifndef ALT
#include <stdlib.h>
#endif
static int fold(const int *values, int n, int (*f)(int))
{
    int i, sum = 0;
    for (i = 0; i < n; i++) sum += f(values[i]);
    for (i = 0; i < n; i++) sum ^= f(values[i] - sum % 7);
    return n > 1 ? sum + fold(values + 1, n - 1, f) : sum;
}
#ifdef ALT
#define abs magnitude
static int magnitude(int n) { return n < 0 ? -n : n; }
#endif
int main(int argc, char **argv)
{
    static const int values[] = { 1, -2, 3, -4 };
    (void)argv;
    printf("%d\n", fold(values, 3 + argc, abs));
    return 0;
}
