/* Needs: gnu */
/* The GNU C that EM can express. */
#include <stdio.h>

#define MAX(a, b) ({ __typeof__(a) a_ = (a); __auto_type b_ = (b); a_ > b_ ? a_ : b_; })

struct __attribute__((packed)) wire { char tag; long value; short pair[2]; };
static __thread int calls;

static int interpret(const unsigned char *code)
{
    static const void *const handlers[] = { &&stop, &&increment, &&twice };
    int value = 0;

    goto *handlers[*code++];
increment:
    value++;
    goto *handlers[*code++];
twice:
    value *= 2;
    goto *handlers[*code++];
stop:
    return value;
}

static int classify(int c)
{
    switch (c) {
    case '0' ... '9': return 1;
    case 200 ... 900: return 2;
    case -5: return 3;
    default: return __builtin_expect(c < 0, 0) ? -1 : 0;
    }
}

static int total(int count, ...)
{
    __builtin_va_list list;
    int sum = 0;

    __builtin_va_start(list, count);
    while (count--)
        sum += __builtin_va_arg(list, int);
    __builtin_va_end(list);
    return sum;
}

int main(void)
{
    int table[8] = { [0 ... 3] = 7, [5] = 0b101 }, a$b = 3;
    struct wire wires[2] = { { 'v', 1 }, { tag: 'w', value: 77000L, { 1, -2 } } };
    char *bytes = __builtin_alloca(5);
    unsigned bits = 0x1230;

    __builtin_memcpy(bytes, "abcd", 5);
    wires[1].value += wires[1].pair[1]--;
    wires[0] = wires[1];
    printf("%d %d %d\n", MAX(++calls, 0), MAX(a$b, 9), table[4] ?: table[3] + table[5]);
    printf("%d %s %ld %d\n", interpret((const unsigned char *)"\1\2\1\2\2"), bytes, wires[0].value, wires[0].pair[1]);
    printf("%d %d %d %d %d\n", classify('5'), classify(900), classify(-5), classify(-6), classify(901));
    printf("%d %d %d %d\n", __builtin_popcount(bits), __builtin_ctz(bits), __builtin_ffs(bits), total(2, 30, 4));
    printf("%d %x %lx\n", 8 * (int)sizeof bits - __builtin_clz(bits), __builtin_bswap16(bits),
           (unsigned long)__builtin_bswap32(bits));
    return 0;
}
