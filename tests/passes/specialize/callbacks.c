/* A generic sort gets a copy for each comparison, and its element size comes along. */
#include <stdio.h>
#include <string.h>

typedef int (*comparison)(const void *, const void *);

static int is_before(const char *a, const char *b, comparison compare)
{
    return (*compare)(a, b) < 0;
}

void sort(void *items, size_t count, size_t size, comparison compare)
{
    char *base = items, kept[16];
    size_t i, j;

    if (compare == NULL)
        return;
    for (i = 1; i < count; i++)
        for (j = i; j > 0 && is_before(base + j * size, base + (j - 1) * size, compare); j--) {
            memcpy(kept, base + j * size, size);
            memcpy(base + j * size, base + (j - 1) * size, size);
            memcpy(base + (j - 1) * size, kept, size);
        }
}

static int ascending(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static int descending(const void *a, const void *b)
{
    return *(const short *)b - *(const short *)a;
}

int main(void)
{
    int numbers[4] = { 3, 1, 4, 2 };
    short levels[3] = { 5, 9, 7 };

    sort(numbers, 4, sizeof(int), ascending);
    sort(levels, 3, sizeof(short), descending);
    printf("%d %d %d\n", numbers[0], numbers[3], levels[0]);
    return 0;
}
