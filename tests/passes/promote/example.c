#include <stdio.h>

/* Count the ways to pay an amount, and the steps that it took. */
static void pay(int amount, int coin, long *ways, long *steps)
{
    ++*steps;
    if (amount == 0)
        ++*ways;
    for (; coin > 0; coin /= 2)
        if (coin <= amount)
            pay(amount - coin, coin, ways, steps);
}

int main(void)
{
    long ways = 0, steps = 0;

    pay(60, 16, &ways, &steps);
    printf("%ld ways in %ld steps\n", ways, steps);
    return 0;
}
