#include <stdio.h>

static int is_digit(char c) { return c >= '0' && c <= '9'; }

int main(void)
{
    const char *text = "2718 and 28";
    int at = 0, pairs = 0;

    while (is_digit(text[at]))
        at++;
    for (; text[at] != '\0'; at++)
        pairs += text[at] != ' ' && is_digit(text[at + 1]);
    printf("%d\n", pairs);
    return 0;
}
