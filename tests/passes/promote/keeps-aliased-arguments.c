/* Options: --promote value */
#include <stdio.h>

struct pair {
    int first, second;
};

static int total;

static void mix(int *a, int *b)
{
    *a += 1;
    *b *= 2;
    *a += *b;
}

static void mix_part(struct pair *p, int *n)
{
    p->first += 1;
    *n *= 2;
}

static void mix_global(int *n)
{
    *n += 1;
    total *= 2;
}

int main(int argc, char **argv)
{
    struct pair pair = { 1, 2 };
    int a = 1, row[2] = { 3, 4 };

    mix(&a, &a);
    mix(&row[argc - 1], &row[0]);
    mix_part(&pair, &pair.first);
    mix_global(&total);
    printf("%d %d %d %d %d\n", a, row[0], pair.first, total, argv != NULL);
    return 0;
}
