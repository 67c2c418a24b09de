/* Options: --promote global */
#include <stdio.h>
#include <stdlib.h>

static int compare(const void *a, const void *b);

static void sort_and_count(int *row, int length, int *count)
{
    *count += 1;
    qsort(row, (size_t)length, sizeof(int), compare);
    *count += length;
}

static int count_for(int *row, int length)
{
    int count = 0;

    sort_and_count(row, length, &count);
    return count;
}

static int compare(const void *a, const void *b)
{
    int single[1] = { 0 };

    return (*(const int *)a - *(const int *)b) * count_for(single, 1);
}

int main(void)
{
    int row[3] = { 3, 1, 2 };

    printf("%d\n", count_for(row, 3));
    return 0;
}
