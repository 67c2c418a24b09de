/* Options: --promote global --assume non-reentrant */
#include <stdio.h>

static void count_bits(unsigned n, int *count)
{
    for (; n != 0; n >>= 1)
        *count += n & 1;
}

int distance(unsigned a, unsigned b)
{
    int count = 0;

    count_bits(a ^ b, &count);
    return count;
}

int main(void)
{
    printf("%d\n", distance(5, 250));
    return 0;
}
