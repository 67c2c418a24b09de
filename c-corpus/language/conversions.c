/* Needs: int32 c99 long-long */
/* Integer conversions and operators: promotions, mixed signs, narrowing, constants' types, pointer arithmetic. */
#include <limits.h>
#include <stdio.h>

static unsigned char narrowed(int n) { return n; }
static long long widened(long long n) { return n; }
static int sign_of(signed char c) { return (c > 0) - (c < 0); }

static void promotions(unsigned char byte, signed char tiny, unsigned short half, int minus, unsigned one)
{
    printf("%d %d %d %d\n", byte + byte, ~byte, -half, byte << 4);
    printf("%d %d %d %d\n", minus < (int)one, (unsigned)minus < one, minus + one > 0, minus + 0LL < one);
    printf("%u %d %u %lld\n", minus / (one + 1), tiny / 2, (unsigned)tiny, (long long)(unsigned)tiny);
    printf("%lld %llu\n", widened(one ? minus : one), (unsigned long long)minus >> 60);
    printf("%d %d %d %d\n", tiny >> 2, tiny % 7, -tiny % -7, (unsigned char)tiny == tiny);
    printf("%lld %u\n", (long long)half * half, half * (unsigned)half + 200000u);
}

static void assignments(int big)
{
    unsigned char byte = 250;
    signed char tiny = 100;
    unsigned short half = 1;
    unsigned word = 1;
    long long wide = 1;
    int n = -9, chained;

    chained = byte += 10;
    printf("%d %d\n", chained, byte);
    byte /= -2; /* divides as int */
    tiny += tiny;
    half -= 2;
    n /= 2u; /* divides as unsigned */
    word <<= 31LL;
    wide <<= 40;
    wide |= word;
    printf("%d %d %d %d %u %lld\n", byte, tiny, half, n, word, wide);
    n = half = byte = big;
    printf("%d %d %d\n", n, narrowed(big + 1), sign_of(big));
    byte = 255;
    n = byte++;
    chained = --half;
    printf("%d %d %d %d\n", n, byte, chained, (short)(wide + 40000));
}

static void constants(void)
{
    printf("%d %d %d %d\n", -1 < 0u, -1 < 0x7fffffff, -0x80000000 > 0, -2147483648 > 0);
    printf("%d %lld %llu %u\n", INT_MIN, LLONG_MIN, ULLONG_MAX, -1u / 3);
    printf("%d %d %d %d %d\n", 0777, 0XfF, '\x41' + '\101', '\'' + '\\' + '\0', (unsigned char)'\377');
    printf("%d %d %d\n", '\377' < 0 == (CHAR_MIN < 0), (int)sizeof 'a' == (int)sizeof(int), -sizeof(int) > 0);
    printf("%s|%d\n", "tab\t\"q\" \x31" "2 \0611 ?\?/ %", (int)sizeof "a\0b");
}

static void precedence(int a, int b, int c)
{
    printf("%d %d %d %d\n", a - (b - c), a - b - c, a / (b * c), a * (b / c));
    printf("%d %d %d %d\n", - -a, a - -b, a + +b, -(a + b) * ~(b & c));
    printf("%d %d %d %d\n", (a & b) == c, a & (b == c), (a << 1) + c, a << (1 + c));
    printf("%d %d %d\n", (a < b) < c, !(a == b), (a ? b : c) ? (a, b) : (a | b) ^ c);
}

static void pointers(void)
{
    short cells[6] = { 1, 2, 3, 4, 5, 6 }, *p = cells + 5, (*whole)[6] = &cells;
    unsigned char back = 2;
    int minus = -1;
    void *untyped = p;

    p -= back;
    printf("%d %d %d %d\n", *p, p[minus], *(minus + p), (int)(cells - p));
    printf("%d %d %d\n", (int)((short *)(whole + 1) - p), (int)((char *)untyped - (char *)p), untyped != p);
    minus = (*p)++;
    minus += *p++;
    minus += ++*p;
    minus += *--p;
    printf("%d %d %d\n", minus, !p, &*p == &p[0]);
}

int main(void)
{
    promotions(200, -100, 65535, -1, 1);
    assignments(0x12380);
    constants();
    precedence(29, 7, 2);
    pointers();
    return 0;
}
