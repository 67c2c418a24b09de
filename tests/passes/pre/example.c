#include <stdio.h>

static int layout(int width, int gap, int columns, int *first)
{
    if (first)
        *first = (width - gap * columns) / columns;
    return (width - gap * columns) / columns + gap;
}

int main(void)
{
    int width, first, total = 0;

    for (width = 100; width < 300; width++)
        total += layout(width, 2, 7, &first);
    printf("%d %d %d\n", total, first, layout(80, 1, 3, NULL));
    return 0;
}
