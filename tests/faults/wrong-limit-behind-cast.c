/* A limit that is cast from the counter's own type may lie beyond that type, so the counter may wrap.
   Options: --cc gcc --passes strength
   Build: gcc
   Prints: -2696 16802 */
#include <stdio.h>
long up(signed char n, int k)
{
    long sum = 0;
    int rounds = 0;
    signed char i;
    for (i = 120; i < (unsigned char)n; i++) {
        sum += i * k + (i * k >> 1);
        if (++rounds > 20)
            break;
    }
    return sum;
}
long down(unsigned char n, int k)
{
    long sum = 0;
    int rounds = 0;
    unsigned char i;
    for (i = 5; i > (signed char)n; i--) {
        sum += i * k + (i * k >> 1);
        if (++rounds > 20)
            break;
    }
    return sum;
}
int main(void)
{
    printf("%ld %ld\n", up(-56, 3), down(200, 3));
    return 0;
}
