/* Other files may call `triangle` from two threads at once. */
#include <stdio.h>

static void add_down(int n, int *count)
{
    *count += n;
    if (n > 0)
        add_down(n - 1, count);
}

int triangle(int n)
{
    int count = 0;

    add_down(n, &count);
    return count;
}

int main(void)
{
    printf("%d\n", triangle(5));
    return 0;
}
