/* Options: --promote value */
#include <stdio.h>

static int position;

static int next(int *at) { return ++*at * 3; }

int main(void)
{
    int first = next(&position), second = next(&position);

    printf("%d %d %d\n", first, second, position);
    return 0;
}
