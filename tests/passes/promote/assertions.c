/* Options: --promote value */
#include <stdio.h>

#define CHECK(condition) ((condition) ? (void)0 : (void)puts(#condition))
#define UNCHECKED(condition) ((void)0)

static void advance(int *at, int by)
{
    CHECK(at != NULL && *at > 100);
    *at += by;
}

static void halve(int *n)
{
    UNCHECKED(*n % 2 == 0);
    *n /= 2;
}

static void bytes(long *n)
{
    *n = (long)sizeof *n;
}

int main(void)
{
    int at = 2, n = 8;
    long size;

    advance(&at, 4);
    halve(&n);
    halve(&n);
    UNCHECKED(n == 2);
    bytes(&size);
    printf("%d %d\n", at, size == sizeof(long));
    return 0;
}
