#include <stdarg.h>
#include "shared.h"

struct mixed table[2] = { { 'a', 0.5, -2, 70000L }, { 'b', 8.25, 3, -9L } };

struct tiny rotate(struct tiny t, signed char by)
{
    struct tiny r;
    int i;
    for (i = 0; i < 3; i++)
        r.c[i] = t.c[(i + by + 3) % 3];
    return r;
}

struct mixed scale(char tag, struct mixed m, float factor, unsigned short count)
{
    m.tag = tag;
    m.weight *= factor;
    m.total += count;
    return m;
}

struct flags toggle(struct flags f)
{
    f.low ^= 7;
    f.delta = -f.delta;
    f.high += f.plain++;
    return f;
}

signed char narrow(int n) { return (signed char)(n + 1); }

long sum(int count, ...)
{
    va_list list;
    long total = 0;
    va_start(list, count);
    while (count-- > 0) {
        total += va_arg(list, long);
        total += (long)va_arg(list, double);
    }
    va_end(list);
    return total;
}

double old_style(c, f)
char c;
float f;
{
    return c + f;
}

int apply(short (*function)(unsigned char), int n) { return function((unsigned char)n); }
