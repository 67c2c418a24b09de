#include <stdio.h>

static int verbose = 0;

static long checksum(const char *text)
{
    int base = 16;
    int modulus = base * base - 5;
    long sum = 0;

    for (; *text != '\0'; text++) {
        sum = (sum * base + *text) % modulus;
        if (verbose)
            printf("%c: %ld\n", *text, sum);
    }
    return sum;
}

int main(void)
{
    printf("%ld\n", checksum("the quick brown fox jumps over the lazy dog"));
    return 0;
}
