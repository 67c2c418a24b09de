#include <stdio.h>

static const char version[] = "unreachable 1.0";
static int depth;

static int odd(int n);

static int even(int n)
{
    depth++;
    return n == 0 ? depth : odd(n - 1);
}

static int odd(int n)
{
    return n != 0 && even(n - 1);
}

static int sign(int n)
{
    switch (n > 0) {
    case 1:
        return 1;
        break;
    default:
        goto done;
        printf("%d\n", even(n));
    }
    n = -n;
done:
    return n < 0 ? -1 : 0;
}

int main(void)
{
    printf("%d %d\n", sign(4), sign(-4));
    return 0;
}
