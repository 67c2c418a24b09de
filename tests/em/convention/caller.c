#include <stdio.h>
#include "shared.h"

static short spread(unsigned char byte) { return (short)(byte * -100); }

int main(void)
{
    static struct tiny word = { { 'x', 'y', 'z' } };
    static struct flags flags = { 2, -6, 'd', 300 };
    struct tiny t;
    struct mixed m;
    struct flags f;

    t = rotate(word, -1);
    m = scale('q', table[1], 2.0f, 65000u);
    f = toggle(flags);
    printf("%c%c%c %c %d %d %ld\n", t.c[0], t.c[1], t.c[2], m.tag, (int)(m.weight * 10), m.count, m.total);
    printf("%d %d %c %d\n", f.low, f.delta, f.plain, f.high);
    printf("%d %ld %d %d\n", narrow(0x27f), sum(2, 100000L, 2.5, -3L, 40.0), (int)old_style('a', 3.5f),
           apply(spread, 0x1f0));
    return 0;
}
