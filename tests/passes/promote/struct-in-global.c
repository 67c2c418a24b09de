/* Options: --promote global */
#include <stdio.h>

struct tally {
    long sum;
    int count, most;
    char marks[4];
};

static void raise_to(int *most, int value)
{
    if (value > *most)
        *most = value;
}

static void add(struct tally *t, int value)
{
    t->sum += value;
    t->marks[t->count++ % 4] = (char)value;
    raise_to(&t->most, value);
}

static void halve(struct tally *t)
{
    t->sum /= 2;
}

static long both(void)
{
    struct tally first = { 80, 0, 0, "" }, second = { 20, 0, 0, "" };

    halve(&first);
    halve(&second);
    halve(&first);
    return first.sum + second.sum;
}

int main(void)
{
    struct tally t = { 0, 0, 0, "" };
    int i;

    for (i = 1; i < 7; i++)
        add(&t, i * 5 % 7);
    printf("%ld %d %d %d %ld\n", t.sum, t.count, t.most, t.marks[1], both());
    return 0;
}
