#include <stdio.h>

struct tally { long bytes; };

static void count(struct tally *tally, const short *sizes)
{
    int i;

    for (i = 0; i < 400; i++)
        tally->bytes += sizes[i];
}

int main(void)
{
    static short sizes[400] = { 5, 8, 13 };
    struct tally tally = { 0 };

    count(&tally, sizes);
    printf("%ld\n", tally.bytes);
    return 0;
}
