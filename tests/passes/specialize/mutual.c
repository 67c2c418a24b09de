/* Mutual recursion, reached through a wrapper, with a table and a constant handed down. */
#include <stdio.h>

#define MODULUS 7

static const int weights[8] = { 3, 1, 4, 1, 5, 9, 2, 6 };

static int odd(int n, const int *table, int modulus);

static int even(int n, const int *table, int modulus)
{
    return n == 0 ? table[0] : (table[n & 7] + odd(n - 1, table, modulus)) % modulus;
}

static int odd(int n, const int *table, int modulus)
{
    return n == 0 ? *table : 2 * even(n - 1, table, modulus) % modulus;
}

static int digest(int n, const int *table)
{
    return even(2 * n, table, MODULUS);
}

int main(void)
{
    printf("%d %d\n", digest(10, weights), digest(13, weights));
    return 0;
}
