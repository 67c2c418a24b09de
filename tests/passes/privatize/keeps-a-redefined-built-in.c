/* Options: --whole-program --passes inline,constprop,privatize */
#include <stdio.h>

long labs(long);

/* The compiler may use its own labs() in place of this one, but not once it is static or inlined. */
long labs(long value) { return value < 0 ? -value : value; }

int main(int count, char **words)
{
    long total = 0, i;

    for (i = 0; i < 10; i++)
        total += labs(i - count);
    printf("%ld %d\n", total, words != NULL);
    return 0;
}
