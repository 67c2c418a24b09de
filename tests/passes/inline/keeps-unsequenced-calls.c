#include <stdio.h>

static int counter;

static int bump(void) { return ++counter; }

int main(void)
{
    int i, sum = 0;

    for (i = 0; i < 5; i++)
        sum += bump() + bump();
    printf("%d\n", sum);
    return 0;
}
