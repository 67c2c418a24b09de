/* Options: --whole-program --cc tcc */
#include <stdio.h>

extern void add(int n);

long total, count;

void add(int n)
{
    total += n;
    count++;
}

int main(void)
{
    int i;

    for (i = 0; i < 1000; i++)
        add(i);
    printf("%ld\n", total / count);
    return 0;
}
