/* Options: --promote value */
#include <stdio.h>

static int tens(int n, int *ones, int *is_round)
{
    if (ones != NULL)
        *ones = n % 10;
    if (is_round && n % 10 == 0)
        *is_round = 1;
    return n / 10;
}

static int length(const char *text, const int *limit)
{
    int n = 0, most = limit ? *limit : 1000;

    if (!limit)
        puts("no limit");
    while (n < most && text[n] != '\0')
        n++;
    return n;
}

int main(void)
{
    int ones, is_round = 0, limit = 3, n;

    n = tens(40, &ones, &is_round);
    n += tens(57, NULL, NULL);
    printf("%d %d %d %d\n", n, ones, is_round, length("abcdef", &limit));
    return 0;
}
