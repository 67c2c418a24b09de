/* Options: --promote value */
#include <stdio.h>

static int next(const char **at)
{
    return **at ? *(*at)++ : 0;
}

static void skip(const char **at)
{
    if (**at)
        ++*at;
}

static int add(int *total, int n)
{
    return *total += n;
}

int main(void)
{
    const char *left = "abcdefghij", *right = "0123456789";
    int c, total = 0, first = next(&left), second = next(&right);

    printf("%d\n", next(&left) + next(&right));
    for (skip(&right); (c = next(&left)) != 0 && c < 'f'; skip(&right))
        c > 'c' ? skip(&right) : (void)add(&total, c);
    /* The inner call changes what the outer one is passed. */
    add(&total, add(&total, 1));
    total = add(&total, 2) > 0 ? total : -total;
    printf("%d %d %d %s %s\n", first, second, total, left, right);
    return 0;
}
