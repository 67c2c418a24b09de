/* Options: --cc tcc */
#include <stdio.h>

int main(void)
{
    int cells[4], i, at = 0;

    for (i = 0; i < 4; i++)
        cells[at++] = i;
    printf("%d\n", cells[3]);
    return 0;
}
