/* Options: --cc "cc -O2" --passes hint,licm,strength */
#include <stdio.h>

static int table[4] = { 3, 1, 4, 1 };

int weigh(int a, int b)
{
    int i, sum = 0;

#pragma GCC unroll 2
    for (i = 0; i < 4; i++)
        sum += table[i] * (a * b + 7);
    return sum;
}

int main(void)
{
    printf("%d\n", weigh(2, 3));
    return 0;
}
