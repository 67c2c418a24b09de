/* Options: --promote global */
#include <stdio.h>
#include <stdlib.h>

static void twice(int *n)
{
    *n *= 2;
}

int main(int argc, char **argv)
{
    int a = 3, b = 4;
    int *p = &a, *q, *heap = malloc(sizeof *heap), *either = argc > 5 ? &b : heap;

    q = p;
    *p += 1;
    twice(q);
    *heap = 5;
    twice(heap);
    twice(either);
    printf("%d %d %d %d\n", a, b, *heap, argv != NULL);
    free(heap);
    return 0;
}
