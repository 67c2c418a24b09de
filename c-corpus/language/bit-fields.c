/* Needs: int32 c99 */
/* Bit-fields and enums: truncation, sign, promotion, the value of an assignment, neighbours left alone. */
#include <stdio.h>

enum colour { RED, GREEN = 5, BLUE, LAST = BLUE * 2 + 1, NEGATIVE = -3, AFTER };
typedef enum { OFF, ON, AUTO, } mode;

struct flags {
    unsigned low : 3;
    signed int delta : 5;
    unsigned : 2;
    unsigned one : 1;
    _Bool truth : 1;
    unsigned : 0;
    unsigned wide : 31;
    unsigned full : 32;
    char plain;
    signed int sign : 1;
};

static struct flags preset = { 5, -7, 1, 1, 0x7fffffff, 0xffffffffu, 'p', -1 };

static void show(const char *when, const struct flags *f)
{
    printf("%s: %d %d %d %d %d %u %c %d\n", when, f->low, f->delta, f->one, f->truth, f->wide,
           (unsigned)f->full, f->plain, f->sign);
}

static int bump(struct flags *f, int by)
{
    f->low += by;
    f->one ^= 1;
    return f->low;
}

static const char *name_of(enum colour c)
{
    switch (c) {
    case RED: return "red";
    case GREEN: return "green";
    case BLUE: return "blue";
    default: return "other";
    }
}

int main(void)
{
    struct flags f = preset, pair[2] = { { .delta = 3, .plain = 'a' }, { .wide = 9, .plain = 'b' } }, *p = pair;
    int nine = 9, value, counts[LAST] = { 0 };
    mode m = AUTO;

    show("preset", &f);
    value = f.low = nine;
    printf("assigned %d\n", value);
    f.low = 7;
    value = f.low++;
    printf("after %d %d\n", value, f.low);
    printf("before %d\n", --f.low);
    printf("compound %d\n", f.low <<= 1);
    f.truth = nine - 1;
    f.delta = -16;
    f.delta /= 3;
    f.wide += 2u;
    show("changed", &f);

    /* Narrow unsigned fields become int; a full one stays unsigned. */
    f.low = 1, f.full = 1;
    printf("%d %d %d %d\n", f.low - 2 < 0, f.wide - 2 < 0, f.full - 2 > 5, ~f.low);
    printf("%d %d\n", -f.low / 2, (f.low - 4) >> 1 < 0);

    (p++)->low = 6;
    p->delta -= 4;
    value = bump(pair, 3);
    printf("%d %d\n", value, bump(p, 15));
    show("first", &pair[0]);
    show("second", &pair[1]);

    for (enum colour c = RED; c <= BLUE; c++)
        counts[c] += name_of(c)[0];
    printf("%d %d %d %d %d\n", counts[RED], counts[1], counts[BLUE], LAST, AFTER);
    {
        enum { RED = GREEN + 100, GREEN = RED + 1 };
        printf("%d %d %d %d\n", RED, GREEN, m == AUTO ? ON : OFF, NEGATIVE < 0);
    }
    return 0;
}
