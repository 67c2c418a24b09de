#include <stdio.h>

void other(void);

int main(void)
{
    printf("%d %d\n", __COUNTER__, __COUNTER__);
    other();
    return 0;
}
