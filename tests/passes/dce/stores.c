/* Dead and redundant stores go, and what their operands do stays. */
#include <stdio.h>

static int state, calls;
static int never_read;

static int next(void)
{
    return ++calls;
}

static int square(int n)
{
    return n * n;
}

int overwritten(int n)
{
    int result;

    result = next() + 1;
    state = 1;
    if (n > 0)
        state = 2;
    else
        state = 3;
    result = square(n);
    result = n + state;
    never_read = result;
    return result;
}

int feeds_only_itself(const char *text)
{
    int length = 0, a = 1, b = 2, i;

    for (; *text != '\0'; text++) {
        length++;
        a = b % 7 + length;
        b = a % 5;
    }
    for (i = 0; i < length; i++)
        a += i;
    return length;
}

int redundant(int *p, int n)
{
    int old = *p, copy = n;

    if (old > n)
        *p = old;
    printf("%d\n", copy);
    copy = n;
    return copy;
}

int main(void)
{
    printf("%d\n", overwritten(2));
    printf("%d %d\n", feeds_only_itself("four"), calls);
    printf("%d\n", redundant(&state, 1));
    return 0;
}
