/* Constants that survive joins, loops and calls, in locals and in memory. */
#include <stdio.h>

static int calls;
static const int primes[] = { 2, 3, 5, 7 };

static void count(void)
{
    calls++;
}

static void trace(int value)
{
    printf("trace %d\n", value);
}

int same_on_both_arms(int n)
{
    int scale;

    if (n > 0)
        scale = 4;
    else
        scale = 2 + 2;
    return scale * 3 + n;
}

int never_changed_in_loop(int n)
{
    int mode = 1, total = 0;

    while (n-- > 0) {
        if (mode != 1) {
            mode = 2;
            trace(n);
        }
        total += n;
    }
    return total;
}

int across_a_call(void)
{
    static int limit;

    limit = 6;
    count();
    return limit * 7 + primes[2] * primes[3];
}

int chosen_case(int n)
{
    int kind = 2;

    switch (kind) {
    case 1:
        n++;
        break;
    case 2:
        n *= 5;
        break;
    default:
        n = 0;
    }
    return n;
}

int tested_twice(const int *p)
{
    if (p == NULL)
        return 0;
    count();
    return p != NULL ? *p : -1;
}

int addresses(int *row, int i)
{
    struct { int x; } s = { 3 };
    int v = i;

    *&v += (&s)->x;
    return v + (row + 1)[2] + (i + 1 + 2);
}

int main(void)
{
    int row[] = { 1, 2, 3, 4 };

    printf("%d %d %d\n", same_on_both_arms(1), never_changed_in_loop(5), across_a_call());
    printf("%d %d %d\n", chosen_case(3), tested_twice(row), addresses(row, 2));
    printf("%d\n", calls);
    return 0;
}
