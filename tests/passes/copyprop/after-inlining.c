/* Options: --passes inline,copyprop,dce */
#include <stdio.h>

struct reader {
    const char *at, *end;
    int last;
};

static int next(struct reader *r)
{
    if (r->at == r->end)
        return 0;
    return *r->at++;
}

static int is_vowel(int c)
{
    int lower = c | 32;

    return lower == 'a' || lower == 'e' || lower == 'o';
}

static int digits(int n)
{
    int count = 0;

    for (; n > 0; n /= 10)
        count++;
    return count;
}

int main(void)
{
    static const char text[] = "Once upon a time";
    struct reader r;
    int i, vowels = 0, width = 0;

    r.at = text;
    r.end = text + 9;
    for (i = 0; i < 200; i++) {
        int square = i * i;

        r.last = next(&r);
        if (is_vowel(r.last))
            vowels++;
        width += digits(square);
    }
    printf("%d %d\n", vowels, width);
    return 0;
}
