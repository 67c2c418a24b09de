/* Options: --assume non-reentrant */
/* Each activation of `outer` needs a `count` of its own. */
#include <stdio.h>

static void add_down(int n, int *count)
{
    *count += n;
    if (n > 0)
        add_down(n - 1, count);
}

static int outer(int n)
{
    int count = 0, below;

    add_down(n, &count);
    below = n > 0 ? outer(n - 1) : 0;
    return below * 2 + count;
}

int main(void)
{
    printf("%d\n", outer(5));
    return 0;
}
