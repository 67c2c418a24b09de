/* Needs: c99 int32 float long-long */
/* Integers of eight bytes, for which ACK's back ends lack some instructions and get others wrong. */
#include <stdio.h>

static const long long samples[] = { 0, 1, -1, 0x7fffffff, -0x80000000LL, 0x123456789abcdefLL, -0x7fffff8000000001LL };

static int kind(long long n)
{
    switch (n) {
    case -1: return 1;
    case 1: return 2;
    case 0x123456789abcdefLL: return 3;
    case 0x100000001LL: return 4;
    }
    return 0;
}

int main(void)
{
    int negative = -7, positive = 9;
    struct { long long wide : 40; unsigned long long rest : 20; } fields;

    printf("%lld %lld\n", (long long)negative, (long long)positive);
    for (unsigned i = 0; i < sizeof samples / sizeof *samples; i++) {
        long long n = samples[i];
        unsigned long long u = n;

        fields.wide = n >> 24;
        fields.rest = u;
        printf("%llx %llx %llx %llx %lld %lld\n", u >> 4, u >> 32, u >> 37, u << i * 9, n >> 35, n / negative);
        printf("%llu %llu %d %d %d %d\n", u / 16, u % 1000, n < negative, u < 5, !n, kind(n));
        printf("%a %a %a %lld\n", (double)n, (double)u, (float)n, (long long)((double)n / 3));
        printf("%lld %u\n", (long long)fields.wide, (unsigned)fields.rest);
    }
    return 0;
}
