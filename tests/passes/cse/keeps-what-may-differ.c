#include <stdio.h>

#define WIDTH 8
#define HEIGHT 8

static int table[4] = { 1, 2, 3, 4 };

static int spoil(void)
{
    return ++table[1];
}

int past_a_store(int **rows, int i, int *p)
{
    int first = rows[i][1] + 1;

    *p = 9;
    return first + rows[i][1];
}

int past_a_call(int i)
{
    int first = table[i] + 1;

    spoil();
    return first + table[i];
}

int on_one_path(int a, int b, int c)
{
    int total = 0;

    if (b != 0)
        total = a / b + 1;
    if (c)
        total += a / b;
    return total;
}

int other_macros(int a, int b)
{
    return (a / b + WIDTH) * (b / a + HEIGHT) + a % WIDTH + a % HEIGHT;
}

double rounded(double a, double b, volatile int **port)
{
    return a / b + a / b + **port + **port;
}

int too_cheap(int a)
{
    return (a + 1) * (a + 1);
}

int main(void)
{
    int *rows[] = { table };
    volatile int level = 2, *port = &level;

    printf("%d\n", past_a_store(rows, 0, &table[1]));
    printf("%d\n", past_a_call(1));
    printf("%d %d %g %d\n", on_one_path(6, 0, 0), other_macros(9, 4), rounded(1, 3, &port), too_cheap(2));
    return 0;
}
