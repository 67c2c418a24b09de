#include <stdio.h>
#include <stdlib.h>

static int not_on_every_path(int a, int b, int early, int late)
{
    int total = 0;

    if (early)
        total = a / b;
    if (late)
        total += a / b;
    return total;
}

static int changed(int *a, int *alias, int b)
{
    int total = 0;

    if (b > 1)
        total = *a / b;
    *alias += 10;
    return total + *a / b;
}

static void read_by_test(int *out, const int *flag, int a, int b)
{
    *out = a / b;
    if (*flag)
        *out = 0;
}

static void check(int b)
{
    if (b == 0)
        exit(0);
}

static int stopped(int a, int b)
{
    int total = 0;

    if (b > 0)
        total = a / b;
    check(b);
    return total + a / b;
}

int main(void)
{
    int cell = 8, flag = 0;

    printf("%d %d\n", not_on_every_path(1, 0, 0, 0), changed(&cell, &cell, 2));
    read_by_test(&flag, &flag, 6, 3);
    printf("%d\n", flag);
    return stopped(1, 0);
}
