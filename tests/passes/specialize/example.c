#include <stdio.h>

static long total;

static int square(int n)
{
    return n * n;
}

/* Add up f(low) ... f(high). */
void add_range(int low, int high, int (*f)(int), long *sum)
{
    if (low == high) {
        *sum += f(low);
        return;
    }
    add_range(low, (low + high) / 2, f, sum);
    add_range((low + high) / 2 + 1, high, f, sum);
}

int main(void)
{
    add_range(1, 500, square, &total);
    printf("%ld\n", total);
    return 0;
}
