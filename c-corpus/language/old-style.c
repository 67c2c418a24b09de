/* Needs: float */
/* Old-style definitions, calls without prototypes, implicit int, and declarators that take some reading. */
#include <stdio.h>

static long scale();
static double mean();
static counter = 2;
extern int shared;
int shared;
int shared = 5;

static narrow(c, s, unused_type)
    short s;
    unsigned char c;
{
    return c + s + unused_type;
}

static void exchange(a, b)
    register int *a, *b;
{
    auto int kept = *a;
    *a = *b;
    *b = kept;
}

static int apply(function, values, count)
    int function();
    int values[];
    unsigned count;
{
    register total = 0;
    while (count)
        total += function(values[--count]);
    return total;
}

static int twice(n) int n; { return 2 * n; }
static int (negated)(int n) { return -n; }

static int (*pick(which))()
{
    static int (*const table[2])(int) = { twice, &negated };
    return table[which];
}

static int (*second_row(int (*grid)[3]))[3] { return grid + 1; }

typedef int unary(int);
static unary squared;
static int squared(int n) { return n * n; }

int main()
{
    static int grid[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } };
    int a = 1, b = 2;
    long unsigned int const volatile odd_order = 7;
    char c = 'c';
    float f = 1.5f;
    unary *chain[2], **link = chain;
    int defined_later();

    printf("%d %ld %.2f\n", narrow(300, -2, counter), scale(c, 1000L), mean(f, 2.0));
    exchange(&a, &b);
    printf("%d %d %d\n", a, b, apply(twice, grid[1], 3u));
    printf("%d %d %d\n", pick(0)(4), (*pick(1))(4), (***squared)(5));
    chain[0] = squared, chain[1] = negated;
    printf("%d %d %d\n", (*link)(link[1](3)), (*second_row(grid))[2], 1[grid][0] + 2["abc"]);
    printf("%lu %d\n", odd_order, defined_later(shared));
    return 0;
}

static long scale(c, by)
    char c;
    long by;
{
    return c * by;
}

static double mean(x, y)
    float x; /* arrives as a double */
    double y;
{
    return (x + y) / 2;
}

int defined_later(n)
{
    return n + shared;
}
