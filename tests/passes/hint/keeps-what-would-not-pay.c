/* Options: --cc "cc -O2" */
#include <stdio.h>

#define LOCAL static

/* Another file may call it, and `inline` would take its definition away. */
int shared_mix(int a, int b)
{
    return (a * 31 + b) % 1000 + (a > b ? a - b : b - a) + (a & b) + (a ^ b);
}

/* In another configuration `LOCAL` may stand for nothing. */
LOCAL int local_mix(int a, int b)
{
    return (a * 37 + b) % 1000 + (a > b ? a - b : b - a) + (a & b) + (a ^ b);
}

__attribute__((noinline)) static int apart_mix(int a, int b)
{
    return (a * 41 + b) % 1000 + (a > b ? a - b : b - a) + (a & b) + (a ^ b);
}

int main(void)
{
    int round, i, sum = 0;

    for (round = 0; round < 100; round++) {
        sum = shared_mix(sum, round) + shared_mix(round, 3);
        sum = local_mix(sum, round) + local_mix(round, 3);
        sum = apart_mix(sum, round) + apart_mix(round, 3);
        /* Too long, of unknown length, with a call that stays, and with no line for a pragma. */
        for (i = 0; i < 200; i++)
            sum ^= i;
        for (i = 0; i < round; i++)
            sum += i;
        for (i = 0; i < 2; i++)
            printf("%d\n", sum);
        if (round & 1) for (i = 0; i < 4; i++) sum += i;
    }
    return 0;
}
