/* Options: --cc tcc */
#include <stdio.h>

static long dot(const int *a, const int *b, int n)
{
    long total = 0;
    int i;

    for (i = 0; i < n; i++)
        total += a[i] * b[i];
    return total;
}

int main(void)
{
    static int a[300] = { 1, 2, 3 }, b[300] = { 4, 5, 6 };

    printf("%ld %ld\n", dot(a, b, 300), dot(NULL, NULL, -1));
    return 0;
}
