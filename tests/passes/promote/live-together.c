/* Options: --promote global */
#include <stdio.h>

static void swap(int *x, int *y)
{
    int temp = *x;
    *x = *y;
    *y = temp;
}

static void bump(int *n)
{
    *n = *n * 3 + 1;
}

static int draw(unsigned *seed)
{
    *seed = *seed * 75 % 65537;
    return (int)(*seed % 10);
}

static void rotate(void)
{
    int a = 1, b = 2, c = 3;

    swap(&a, &b);
    swap(&b, &c);
    printf("%d %d %d\n", a, b, c);
}

static void alternate(void)
{
    int i, left = 1, right = 2;

    for (i = 0; i < 4; i++)
        bump(&left);
    for (i = 0; i < 3; i++) {
        bump(&right);
        bump(&left);
    }
    printf("%d %d\n", left, right);
}

int main(void)
{
    unsigned first = 1, second = 2;

    rotate();
    alternate();
    printf("%d\n", draw(&first) + 10 * draw(&second));
    while (draw(&first) > 2 && draw(&second) > 0)
        printf("%u %u\n", first, second);
    return 0;
}
