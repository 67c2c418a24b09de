/* Options: --promote global */
#include <stdio.h>

#if defined __GNUC__ && !defined __clang__
#define KEPT_AS __attribute__
#else
#define KEPT_AS(attribute)
#endif

KEPT_AS((noipa)) static void opaque(int *n) { *n += 1; }

/* The call with a null pointer needs the original. */
KEPT_AS((noclone)) static void single(int *n) { if (n) *n += 2; }

static void walk(int *sum, int d) { *sum += d; }

__attribute__((pure)) static int weight(int d)
{
    int s = 0;

    walk(&s, d);
    return s;
}

int main(void)
{
    int a = 0;

    opaque(&a);
    single(&a);
    single(NULL);
    printf("%d %d\n", a, weight(3));
    return 0;
}
