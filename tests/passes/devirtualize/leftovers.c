/* What only the indirect call used goes or is marked, and a target further down gets a prototype. */
#include <stdio.h>

static int apply(int (*f)(int), int n)
{
    return (*f)(n);
}

static int twice(int n)
{
    return 2 * n;
}

static int negate(int n)
{
    return -n;
}

static int (*hook)(int) = negate;
static const struct { int (*scale)(int); } methods = { twice };

int main(void)
{
    int (*local)(int) = twice;

    printf("%d %d %d %d\n", apply(twice, 1), local(2), hook(3), methods.scale(4));
    return 0;
}
