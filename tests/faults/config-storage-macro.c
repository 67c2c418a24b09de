/* A macro that is empty here may be a storage class elsewhere.
   Options: --cc gcc --whole-program
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
#define KEPT static
#define PRIVATE static
#define FAST register
#else
#define KEPT
#define PRIVATE
#define FAST
#endif
PRIVATE int calls;
static int next(void) { KEPT int n = 0; return ++n; }
PRIVATE long sum(FAST int n, int (*f)(void))
{
    long FAST total = 0;
    FAST int i;
    for (i = 0; i < n; i++) total += i + f() + calls++;
    return n > 90 ? total + sum(n - 5, f) : total;
}
int main(int argc, char **argv)
{
    int first = next(), second = next();
    (void)argv;
    printf("%d %d %ld\n", first, second, sum(100 * argc, next) + sum(99, next));
    return 0;
}
