#include <stdarg.h>
#include <stdio.h>

static int scale = 3;

static int ticket(void)
{
    static int issued;

    return ++issued;
}

static int first(int count, ...)
{
    va_list rest;

    va_start(rest, count);
    count = va_arg(rest, int);
    va_end(rest);
    return count;
}

static int last_square(int n)
{
    int squares[n + 1];

    squares[n] = n * n;
    return squares[n];
}

static int scaled(int n) { return n * scale; }

int main(void)
{
    int i, scale = 100, sum = 0;

    for (i = 0; i < 5; i++) {
        sum += ticket();
        sum += first(1, i);
        sum += last_square(i);
        sum += scaled(i);
    }
    printf("%d\n", sum + scale);
    return 0;
}
