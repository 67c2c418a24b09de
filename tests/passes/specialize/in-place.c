/* With one version there is no copy, so a static variable and the function's name stay as they are. */
#include <stdio.h>

static int sum_of(int, int (*)(int));

static int twice(int n)
{
    return 2 * n;
}

int main(void)
{
    int first = sum_of(3, twice);

    printf("%d %d\n", first, sum_of(4, &twice));
    return 0;
}

static int sum_of(int n, int (*f)(int))
{
    static int calls;

    if (n == 0)
        return ++calls + (int)sizeof __func__;
    return f(n) + sum_of(n - 1, f);
}
