/* Options: --cc tcc */
#include <stdio.h>

static int sum_valid(const int *values, int count)
{
    int sum = 0, valid, i;

    for (i = 0; i < count; i++) {
        if (values[i] < 0)
            valid = 0;
        else
            valid = values[i] < 100;
        if (valid)
            sum += values[i];
    }
    return sum;
}

int main(void)
{
    static const int values[] = { 7, -1, 250, 12, -9, 30, 1, 99 };

    printf("%d\n", sum_valid(values, 8));
    return 0;
}
