/* Once `measure` is inlined here, this file calls `paths`, which its text does not name. */
#include <stdio.h>

int measure(int n);

int main(void)
{
    int i, sum = 0;

    for (i = 0; i < 10; i++)
        sum += measure(i);
    printf("%d\n", sum);
    return 0;
}
