/* Options: --passes inline,promote --promote global */
#include <stdio.h>

/* Inlining this gives main() a `grow_size`, which the global must not be named too. */
static void grow(int *size, int by)
{
    while (by-- > 0)
        *size += *size / 2;
    printf("%d\n", *size);
}

int main(void)
{
    int size = 4, other = 9, last = 5, round;
    int *largest = size > other ? &size : &other;

    for (round = 0; round < 3; round++)
        grow(round > 1 ? &size : largest, round);
    for (round = 0; round < 2 && (grow(&last, 1), last < 99); round++)
        size++;
    printf("%d %d %d\n", size, other, last);
    return 0;
}
