/* Options: --promote global */
#include <stdio.h>

static void step(int *n)
{
    *n = *n % 2 ? 3 * *n + 1 : *n / 2;
}

static int leave_early(int start)
{
    int i, n = start, other = 5;

    for (i = 0; i < 9; i++) {
        step(&n);
        if (n > 40)
            break;
        if (n == 1)
            goto done;
        step(&n);
    }
    step(&other);
done:
    return n * 100 + other;
}

static int enter_late(int kind)
{
    int n = 7, other = 6;

    step(&other);
    switch (kind) {
    case 0:
        step(&n);
        /* fall through */
    case 1:
        step(&n);
        break;
    default:
        step(&other);
    }
    return n * 100 + other;
}

static int go_round(int n)
{
    int rounds = 0;

again:
    step(&n);
    rounds++;
    if (n != 1)
        goto again;
    return rounds;
}

int main(void)
{
    int i;

    for (i = 0; i < 8; i++)
        printf("%d %d %d\n", leave_early(i + 1), enter_late(i), go_round(i + 1));
    return 0;
}
