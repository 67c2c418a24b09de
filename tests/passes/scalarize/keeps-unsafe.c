#include <setjmp.h>
#include <stdio.h>

struct pair { int a, b; };
struct flags { unsigned low : 3; };
union word { int whole; char bytes[sizeof(int)]; };

static jmp_buf escape;
static int total;

static void aliased(int *sum, const int *cells)
{
    int i;

    for (i = 0; i < 4; i++)
        *sum += cells[i];
}

static void optional(int *hits, unsigned mask)
{
    for (; mask; mask >>= 1)
        if (hits && (mask & 1))
            *hits += *hits + 1;
}

static int leaves(int i)
{
    if (i == 5)
        longjmp(escape, 1);
    return i;
}

static void interrupted(void)
{
    int i;

    for (i = 0; i < 9; i++) {
        total += total + 1;
        if (leaves(i) > 9)
            break;
    }
}

static int first(struct pair pair) { return pair.a; }

static int whole(struct pair *out, int both)
{
    struct pair passed = { 1, 2 }, partial;
    struct flags flags = { 7 };
    union word word = { 0 };

    partial.a = ++flags.low;
    if (both)
        partial.b = 1;
    *out = partial;
    word.bytes[0] = 1;
    return first(passed) + (word.whole != 0);
}

int main(void)
{
    static int cells[4] = { 1, 2, 3, 4 };
    static struct pair pair;

    aliased(&cells[1], cells);
    optional(NULL, 77);
    if (!setjmp(escape))
        interrupted();
    printf("%d %d %d\n", cells[1], total, whole(&pair, 0));
    return 0;
}
