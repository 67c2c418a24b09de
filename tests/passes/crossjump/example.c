#include <stdio.h>

static long balance, entries;

static void post(long amount, int is_credit)
{
    if (is_credit) {
        balance += amount;
        entries++;
        printf("%ld: %ld\n", entries, balance);
    } else {
        balance -= amount;
        entries++;
        printf("%ld: %ld\n", entries, balance);
    }
}

int main(void)
{
    post(10, 1);
    post(3, 0);
    return 0;
}
