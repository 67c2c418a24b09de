#include <stdio.h>
#include <string.h>
#define HERE() printf("%s:%d\n", strrchr(__FILE__, '/'), __LINE__)

void other(void)
{
    HERE();
#if 0
    These lines are dropped.
#endif
    HERE();
    printf("%d\n", __COUNTER__);
}
// No line break ends this file.