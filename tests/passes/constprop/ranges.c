/* Tests that ranges settle, and signed divisions of what is never negative. */
#include <stdio.h>

static unsigned char bits[8];

int in_a_loop(int n)
{
    int i, total = 0;

    for (i = 0; i < 40; i++) {
        if (i >= 0 && i != n)
            bits[i / 8] |= 1 << i % 8;
        total += i < 64 ? i % 4 | n : -1;
    }
    return total;
}

int digits(int n)
{
    int total = 0, base = 16;

    while (n > 0) {
        total += n % base;
        n /= base;
    }
    return total;
}

int keeps_what_may_be_negative(int n)
{
    int i, total = 0;

    for (i = -9; i < n; i++)
        total += i / 4 + i % 4;
    for (i = 0; i <= n; i++)
        if (i >= 0)
            total += i / 2;
    return total;
}

int keeps_a_defence(int n)
{
    int slot = n & 7;

    if (slot >= 8)
        return -1;
    return bits[slot] + slot / 2;
}

int main(void)
{
    printf("%d %d\n", in_a_loop(3), digits(0x1234));
    printf("%d %d\n", keeps_what_may_be_negative(5), keeps_a_defence(10));
    return 0;
}
