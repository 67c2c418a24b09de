/* Seven variables outlive calls, and there are five registers for them. The second loop makes no call. */
#include <stdio.h>

static int twice(int x) { return 2 * x; }

static long mix(int n, int cold, const int *table)
{
    long a = 0, b = 1, c = 2, d = 3;
    int i;

    for (i = 0; i < n; i++) {
        a += twice(i) + b + b;
        b ^= a + c + c;
        c += (a & 7) + d + d;
        d = (d + a + b + c) & 255;
    }
    for (i = 0; i < n; i++)
        a += table[i & 3] * table[cold];
    return a + b + c + d + twice(cold) + table[0];
}

int main(void)
{
    static const int table[4] = { 3, 1, 4, 1 };

    printf("%ld\n", mix(12, 2, table));
    return 0;
}
