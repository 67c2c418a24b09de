/* Catches: a copy of a struct whose callee hands on one member, to code that reaches another member in its own way. */
#include <stdio.h>

struct account {
    int balance, fees;
};

static struct account written = { 10, 0 }, consulted = { 20, 0 }, pointed_at = { 30, 0 };
static int *kept;

static void charge(int *balance)
{
    *balance -= 1;
    written.fees += 1;
}

static void deduct(int *balance)
{
    *balance -= consulted.fees;
}

static void charge_to(int *balance, int *fees)
{
    *balance -= 1;
    *fees += 1;
    kept = fees;
}

static void callee_writes(struct account *a)
{
    a->fees += 2;
    charge(&a->balance);
    a->balance -= a->fees;
}

static void callee_reads(struct account *a)
{
    a->fees += 2;
    deduct(&a->balance);
    a->balance -= a->fees;
}

static void callee_has_a_pointer(struct account *a)
{
    a->fees += 2;
    charge_to(&a->balance, &pointed_at.fees);
    a->balance -= a->fees;
}

int main(void)
{
    callee_writes(&written);
    callee_reads(&consulted);
    callee_has_a_pointer(&pointed_at);
    printf("%d %d\n", written.balance, written.fees);
    printf("%d %d\n", consulted.balance, consulted.fees);
    printf("%d %d %d\n", pointed_at.balance, pointed_at.fees, *kept);
    return 0;
}
