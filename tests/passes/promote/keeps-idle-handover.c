/* Options: --promote value */
#include <stdio.h>

int twice(int n, const int *ignored)
{
    (void)ignored;
    return 2 * n;
}

static int relay(int n, const int *context)
{
    return twice(n, context) + 1;
}

int main(void)
{
    int context = 4;

    printf("%d\n", relay(20, &context));
    return 0;
}
