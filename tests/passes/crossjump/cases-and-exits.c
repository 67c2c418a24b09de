#include <stdio.h>
#include <stdlib.h>

static int weigh(int kind, int n)
{
    switch (kind) {
    case 0:
        n += 2;
        n *= 3;
        break;
    case 1:
        n += 2;
        n *= 3;
        break;
    case 2:
        return 0;
    default:
        n--;
        n *= 3;
        break;
    }
    return n;
}

static int classify(int n)
{
    int class;

    if (n < 0) {
        class = 1;
        printf("%d\n", class);
    } else if (n == 0) {
        return 0;
    } else if (n < 10) {
        class = 2;
        printf("%d\n", class);
    } else {
        class = 3;
        printf("%d\n", class);
    }
    return class;
}

static int load(int size)
{
    char *first = malloc(8), *second = malloc(8);

    if (size < 0) {
        puts("negative");
        free(first);
        free(second);
        return -1;
    }
    if (size > 8) {
        puts("too large");
        free(first);
        free(second);
        return -1;
    }
    free(second);
    free(first);
    return size;
}

int main(void)
{
    int i;

    for (i = -1; i < 12; i += 2) {
        printf("%d %d\n", weigh(i / 2, i), classify(i));
        printf("%d\n", load(i));
    }
    return 0;
}
