/* `__func__` does not move to another function, even under `sizeof`.
   Options: --cc gcc
   Build: gcc
   Prints: 225 */
#include <stdio.h>
static int column_after_name(int indent) { return indent + sizeof __func__; }
int main(void)
{
    int i, s = 0;
    for (i = 0; i < 10; i++) s += column_after_name(i);
    printf("%d\n", s);
    return 0;
}
