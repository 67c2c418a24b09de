/* Here va_arg is plain pointer arithmetic on a parameter's address, which no pass may see through wrongly. */
#include <stdarg.h>
#include <stdio.h>

struct pair { char tag; long value; };
typedef void (*action)(void);
static int total;

static void store_all(int value, ...)
{
    va_list list;
    int *place;

    va_start(list, value);
    while ((place = va_arg(list, int *)) != NULL)
        *place += value++;
    va_end(list);
}

static long next_pair(va_list *list)
{
    struct pair p = va_arg(*list, struct pair);
    return p.tag + p.value;
}

static long call_with(int *first, ...)
{
    va_list list;
    long sum;

    va_start(list, first);
    sum = next_pair(&list);
    va_arg(list, action)();
    sum += *va_arg(list, int *) + *first;
    va_end(list);
    return sum;
}

static void bump(void) { total += 100; }

int main(void)
{
    int a = 1, b = 2, round, only_read;
    struct pair p;

    p.tag = 3;
    p.value = 70000L;
    for (round = 0; round < 3; round++) {
        int before = a + total;
        store_all(10, &a, &total, &b, (int *)NULL);
        only_read = round;
        printf("%ld ", call_with(&b, p, bump, &only_read));
        only_read = 0;
        printf("%d %d %d %d\n", before, a + total, b, only_read);
    }
    return 0;
}
