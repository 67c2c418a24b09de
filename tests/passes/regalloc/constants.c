#include <stdio.h>

static char text[64] = "an address and a long constant";

static unsigned char letter(const char *word, int at) { return word[at]; }

static unsigned long long hash(void)
{
    unsigned long long h = 0;
    int i;

    for (i = 0; i < 64; i++)
        h = (h ^ letter(text, i)) * 0x100000001b3ULL;
    return h;
}

int main(void)
{
    printf("%llu\n", hash());
    return 0;
}
