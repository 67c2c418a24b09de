/* Needs: c99 */
/* Scopes: shadowing, names that change kind, block-scope types and externs, statics, jumps past declarations. */
#include <stdio.h>

typedef int number;
struct item { int item; };
int x = 1;
static int temp = 50;

static int global_x(void) { return x; }

static void shadows(int *x)
{
    int y = *x;
    {
        int x = y + 10;
        {
            extern int x;
            x += 100;
        }
        {
            int y = x, x = y * 2;
            printf("%d %d ", x, y);
        }
        y += x;
    }
    *x = y + temp;
    for (int x = 0; x < 2; x++) {
        int x = 7; /* the body is a scope inside the loop's */
        y += x;
    }
    printf("%d %d\n", y, global_x());
}

static int kinds(number n)
{
    number result = (number)+n;
    {
        int number = 3;
        result += (number)+n; /* now a sum */
        result += number * n;
    }
    {
        typedef char n;
        n number = sizeof(n);
        result += number;
    }
    {
        enum { number = 20 };
        result += number;
    }
    number *p = &result;
    goto number;
number:
    return *p;
}

static int tags(void)
{
    struct item item = { 4 };
    int total = item.item;
    {
        struct item { char name[3]; struct item *other; } inner = { "ab", &inner };
        total += inner.other->name[1] + item.item;
    }
    {
        struct item;
        struct pair { struct item *first; } pair;
        struct item { long item; } wide = { 9 };
        pair.first = &wide;
        total += (int)pair.first->item;
    }
    return total;
}

static int statics(int which)
{
    if (which) {
        static int count = 10;
        return count++;
    } else {
        static int count;
        return count--;
    }
}

static int lifetimes(void)
{
    int total = 0, *kept = NULL, round = 0;

    goto inside;
    {
        int skipped = 99;
    inside:
        skipped = 5;
        total += skipped;
    }
again:;
    int fresh = round * 10; /* one object, initialized each time round */
    if (kept)
        total += *kept;
    kept = &fresh;
    fresh++;
    if (++round < 3)
        goto again;
    void *self = &self;
    char size = sizeof size;
    return total + (self == &self) + size;
}

int main(void)
{
    int temp = 2, printf_result, (*global_x)(number) = kinds;

    shadows(&temp);
    shadows(&x);
    printf_result = printf("%d %d %d %d\n", temp, global_x(5), tags(), lifetimes());
    for (int i = 0; i < 4; i++)
        printf("%d ", statics(i & 1));
    printf("%d\n", printf_result);
}
