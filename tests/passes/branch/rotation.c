/* Options: --cc tcc */
#include <stdio.h>

static int odd_sum(const int *values, int count)
{
    int sum = 0;

    for (int i = 0; i < count; i += 1) {
        if (values[i] % 2 == 0)
            continue;
        sum += values[i];
    }
    return sum;
}

static int length(const char *text)
{
    const char *end = text;

    while (*end != '\0')
        end++; /* one more */
    return (int)(end - text);
}

int main(void)
{
    int values[6], i;

    for (i = 0; i < 6; i++)
        values[i] = i * i;
    printf("%d %d %d %d\n", odd_sum(values, 6), odd_sum(values, 0), length("abc"), length(""));
    return 0;
}
