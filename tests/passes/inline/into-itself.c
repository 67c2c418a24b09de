#include <stdio.h>

static long paths(int right, int down)
{
    long count;

    if (right == 0 || down == 0)
        return 1;
    count = paths(right - 1, down);
    count += paths(right, down - 1);
    return count;
}

int main(void)
{
    printf("%ld\n", paths(6, 5));
    return 0;
}
