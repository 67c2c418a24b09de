#include <stdio.h>

static int next_digit(const char **text, int *digit)
{
    if (**text < '0' || **text > '9')
        return 0; /* not a digit */
    *digit = *(*text)++ - '0';
    return 1;
}

static int find(const int *row, int count, int wanted)
{
    int i;

    for (i = 0; i < count; i++)
        if (row[i] == wanted)
            return i;
    return -1;
}

static void fill(int *row, int count, int stop)
{
    int i;

    if (count == 0)
        return;
    for (i = 0; i < count; i++) {
        if (i == stop)
            return;
        row[i] = i * 3;
    }
}

int position_of(const int *row, int wanted)
{
    return find(row, 8, wanted);
}

int main(void)
{
    const char *text = "31415x";
    int row[8] = { 0 };
    int i, digit, sum = 0;

    while (sum < 100 && next_digit(&text, &digit))
        sum += digit;
    for (i = 0; i < 8; i++) {
        int at = find(row, 8, i);
        int twice = at * 2;

        /* One more entry each time. */
        fill(row, 8, i);
        if (i > 1 && find(row, i, 6) >= 0)
            sum += twice;
    }
    printf("%d %s %d\n", sum, text, position_of(row, 9));
    return 0;
}
