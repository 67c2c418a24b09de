/* Needs: gnu native int32 long-long */
/* GNU C: statement expressions, typeof, labels as values, ranges, attributes, built-ins, asm. */
#include <stdio.h>

#define MAX(a, b) ({ __typeof__(a) a_ = (a); __auto_type b_ = (b); a_ > b_ ? a_ : b_; })
#define LIKELY(x) __builtin_expect(!!(x), 1)
#define LOG(format, rest...) printf(format "\n", ##rest)
#define FIND(array, wanted) ({ __label__ found; int at_; \
    for (at_ = 0; at_ < 8; at_++) if ((array)[at_] == (wanted)) goto found; \
    at_ = -1; found: at_; })

struct __attribute__((packed)) wire { char tag; int value; };
struct empty {};
static __thread int per_thread = 2;
static int started, calls;

__attribute__((constructor)) static void start(void) { started = 42; }
__attribute__((weak)) int replaceable(int *n) { return ++*n; }
static __inline__ __attribute__((always_inline)) int next(void) { return ++calls; }
static void release(int *held) { printf("release %d\n", *held); }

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
    int score = 0;

    switch (c) {
    case '0' ... '9':
        score += 1;
        __attribute__((fallthrough));
    case 'a' ... 'f':
        return score + 10;
    case '\e':
        return -1;
    default:
        if (c < 0)
            __builtin_unreachable();
        return 0;
    }
}

static int guarded(int n)
{
    for (int i = 0; i < 2; i++) {
        int held __attribute__((cleanup(release))) = n + i;
        if (held == 8)
            return held++;
        held *= 2;
    }
    return ({ if (n < 0) return -1; n; }) + 1;
}

static int barrier(int *p)
{
    int copy = *p;
    __asm__ __volatile__("" : "+r"(copy) : : "memory");
    return copy + *p;
}

static unsigned long long high_half(unsigned long long a, unsigned long long b)
{
#ifdef __SIZEOF_INT128__
    return __extension__(unsigned long long)((unsigned __int128)a * b >> 64);
#else
    return (a >> 32) * (b >> 32);
#endif
}

static void builtins(unsigned bits)
{
    int sum, overflowed = __builtin_add_overflow(2147483647, (int)bits, &sum);
    char *bytes = __builtin_alloca(4);
    void *cursor = bytes;

    __builtin_memcpy(bytes, "abc", 4);
    LOG("%d %d %d %x", overflowed, __builtin_popcount(bits), __builtin_clz(bits), __builtin_bswap32(bits));
    LOG("%d %d %d", __builtin_types_compatible_p(__typeof__(bits), unsigned), __builtin_constant_p(3),
        __builtin_choose_expr(sizeof(char) == 1, 5, 0.5));
    LOG("%s %d %d", (char *)(cursor + 1), (int)__builtin_offsetof(struct wire, value), (int)__alignof__(*bytes));
    __atomic_fetch_add(&sum, 1, __ATOMIC_SEQ_CST);
    LOG("%d", __atomic_load_n(&sum, __ATOMIC_RELAXED));
}

int main(void)
{
    int table[8] = { [0 ... 3] = 7, [5] = 0b101 }, a$b = 3, first;
    struct wire w = { tag: 'w', value: 77 };
    struct empty nothing __attribute__((unused)) = {};
    __typeof__(int *) p = &a$b;

    first = MAX(next(), 0);
    LOG("%d %d %d", first, MAX(a$b, 9L) == 9, started);
    first = next() ?: 100;
    LOG("%d %d %d", first, calls, table[4] ?: -1);
    LOG("%d %d", FIND(table, 5), FIND(table, 6));
    LOG("%d", interpret((const unsigned char *)"\1\2\1\2\2"));
    LOG("%d %d %d %d", classify('5'), classify('c'), classify(27), classify('z'));
    LOG("%d", guarded(7));
    if (LIKELY(replaceable(p) == 4))
        LOG("%d %d %d", barrier(p), w.value + per_thread, (int)sizeof w);
    LOG("%llu", high_half(3ull << 62, 5ull << 32));
    builtins(0x1234);
    LOG("done");
    return 0;
}
