#include <stdio.h>

static int take(int *left, int cost)
{
    if (*left < cost)
        return 0;
    *left -= cost;
    return cost;
}

int main(void)
{
    int i, left = 40, sum = 0;

    for (i = 0; i < 6; i++) {
        if (i == 2 || take(&left, i))
            sum++;
        else
            sum += 100;
        sum += i > 3 && take(&left, 2);
        sum += i & 1 ? take(&left, 3) : -1;
    }
    do
        sum += left;
    while (take(&left, 4));
    printf("%d %d\n", sum, left);
    return 0;
}
