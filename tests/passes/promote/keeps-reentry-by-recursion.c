/* Options: --promote global */
#include <stdio.h>

static int weigh(int depth);

static void add_children(int depth, int *sum)
{
    *sum += 1;
    if (depth > 0) {
        int below = weigh(depth - 1);

        *sum += 2 * below;
    }
}

static int weigh(int depth)
{
    int sum = depth;

    add_children(depth, &sum);
    return sum;
}

int main(void)
{
    printf("%d\n", weigh(4));
    return 0;
}
