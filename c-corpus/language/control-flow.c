/* goto and loops: jumps into and out of blocks, irreducible graphs, continue in do, conditions with effects. */
#include <stdio.h>

static int trace;

static int note(int digit, int result)
{
    trace = (trace * 3 + digit) % 9973;
    return result;
}

/* A loop with two ways in. */
static int irreducible(int n)
{
    int steps = 0;

    if (n & 1)
        goto odd;
even:
    n /= 2;
    steps++;
    if (n <= 1)
        return steps;
    if (!(n & 1))
        goto even;
odd:
    n = 3 * n + 1;
    steps += 2;
    goto even;
}

static int into_loop(int start)
{
    int i = start, sum = 0;

    if (start > 2)
        goto middle;
    for (i = 0; i < 6; i++) {
        sum += 100;
    middle:
        if (i == 4)
            continue;
        sum += i;
    }
    if (sum > 100) {
        goto other;
    } else {
        sum = -sum;
    other:
        sum--;
    }
    return sum;
}

static int cleanup(int fail_at)
{
    int held = 0;

    if (fail_at == 0)
        goto held; /* labels have a name space of their own */
    held |= 1;
    if (fail_at == 1)
        goto release_first;
    held |= 2;
    note(2, 0);
release_first:
    note(1, 0);
held:
    return held;
}

static void loops(void)
{
    int i = 0, j, found = -1;

    do {
        if (++i % 2)
            continue;
        note(i, 0);
    } while (note(1, i < 5));
    do {
        if (i == 5)
            break;
        i = 100;
    } while (0);
    while (0)
        i = 200;
    for (i = 0, j = 9; note(2, i) < j; i += note(3, 2), j--)
        if (i == 2)
            continue;
        else if (j == 1)
            break;
    for (i = 1; i < 9; i++)
        for (j = i; j < 9; j++)
            if (i * j == 24) {
                found = i * 10 + j;
                goto out;
            }
out:
    while (i--, j-- > 5)
        ;
    printf("%d %d %d %d\n", found, i, j, trace);
}

static void conditions(int a, int b)
{
    int r;

    trace = 0;
    r = (note(1, a) && note(2, b)) || note(3, !a);
    r += !(note(4, a) || note(5, b)) ? note(6, 10) : note(7, b) ? 20 : (note(8, 0), 30);
    (void)(a && note(9, 0));
    b ? (void)note(1, 0) : (void)0;
    if (a ? b : !b)
        if (a)
            r += 100;
        else
            r += 200;
    printf("%d/%d ", r, trace);
}

int main(void)
{
    int i;

    printf("%d %d %d %d\n", irreducible(6), irreducible(7), into_loop(0), into_loop(3));
    for (i = 0; i < 3; i++)
        printf("%d ", cleanup(i));
    loops();
    for (i = 0; i < 4; i++)
        conditions(i & 1, i & 2);
    putchar('\n');
    return 0;
}
