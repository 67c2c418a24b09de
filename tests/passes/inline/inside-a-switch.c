#include <stdio.h>

static int pop(int *depth)
{
    --*depth;
    return *depth * 2;
}

int main(void)
{
    int op, depth = 9, sum = 0;

    for (op = 0; op < 3; op++) {
        switch (op) {
        case 0:
            sum += pop(&depth);
            break;
        default:
            sum++;
        }
    }
    printf("%d\n", sum);
    return 0;
}
