#include <stdio.h>

static int total, flag;

static int twice(int n) { return 2 * n; }
static int thrice(int n) { return 3 * n; }

static int changes_callback(int n, int (*f)(int))
{
    int sum = 0;

    for (; n > 0; n--) {
        sum += f(n);
        f = thrice;
    }
    return sum;
}

int has_static(int n, int (*f)(int))
{
    static int calls;

    return n == 0 ? ++calls : f(n) + has_static(n - 1, f);
}

static void hides_name(int n, int *sum)
{
    int total = n * n;

    *sum += total;
    if (n > 0)
        hides_name(n - 1, sum);
}

static void counts(int n, int *sum)
{
    *sum += n;
    if (n > 0)
        counts(n - 1, sum);
}

static void stores_volatile(int n, volatile int *out)
{
    *out = n;
    if (n > 0)
        stores_volatile(n - 1, out);
}

static int calls_once(int n, int (*f)(int))
{
    return f(n);
}

static int declared_below;

int main(void)
{
    static int inner;

    hides_name(4, &total);
    counts(4, &declared_below);
    counts(5, &inner);
    stores_volatile(3, &flag);
    printf("%d %d %d %d\n", total, declared_below, inner, flag);
    printf("%d %d %d\n", changes_callback(4, twice), has_static(3, twice), calls_once(1, twice));
    return 0;
}
