/* Options: --promote global */
#include <stdio.h>

void assign_1(int *p)
{
    *p = 1;
}

void add_2(int *p)
{
    *p += 2;
}

int main(void)
{
    int a;

    sscanf("7", "%d", &a);
    assign_1(&a);
    add_2(&a);
    printf("%d\n", a);
    return 0;
}
