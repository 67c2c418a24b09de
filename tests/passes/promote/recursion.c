/* Options: --promote global */
#include <stdio.h>

static void sum(const char **at, int *value);

static void term(const char **at, int *value)
{
    if (*(*at)++ != '(') {
        *value = (*at)[-1] - '0';
        return;
    }
    sum(at, value);
    ++*at;
}

/* The outer value is still needed while the inner one is parsed. */
static void sum(const char **at, int *value)
{
    int right;

    term(at, value);
    while (**at == '+') {
        ++*at;
        term(at, &right);
        *value += right;
    }
}

/* Here it is not. */
static void leaves(int depth, int *count)
{
    int left, right;

    if (depth < 2) {
        *count = 1;
        return;
    }
    leaves(depth - 1, &left);
    leaves(depth - 2, &right);
    *count = left + right;
}

int main(void)
{
    const char *text = "1+(2+(3+4))+5";
    int value, count;

    sum(&text, &value);
    leaves(value, &count);
    printf("%d %d\n", value, count);
    return 0;
}
