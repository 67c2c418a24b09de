/* The built-ins of GNU C that are no instruction of EM. Every file starts with this header. */

#define __builtin_va_list __va_list
typedef char *__va_list;

/* Arguments lie one after the other in memory, each in a whole number of words. */
#define __va_room(x) ((sizeof(x) + _EM_WSIZE - 1) / _EM_WSIZE * _EM_WSIZE)
#define __builtin_va_start(list, last) ((void)((list) = (char *)&(last) + __va_room(last)))
#define __builtin_va_arg(list, type) (*(__typeof__(type) *)(((list) += __va_room(type)) - __va_room(type)))
#define __builtin_va_copy(to, from) ((void)((to) = (from)))
#define __builtin_va_end(list) ((void)0)

#ifdef _EM_LLSIZE
typedef unsigned long long __widest;
#else
typedef unsigned long __widest;
#endif

static int __count_ones(__widest __bits)
{
    int __count = 0;
    for (; __bits; __bits &= __bits - 1)
        __count++;
    return __count;
}

static int __count_trailing(__widest __bits) { return __count_ones(~__bits & (__bits - 1)); }
static int __first_set(__widest __bits) { return __bits ? __count_trailing(__bits) + 1 : 0; }

static int __count_leading(__widest __bits, int __count)
{
    for (; __bits; __bits >>= 1)
        __count--;
    return __count;
}

static __widest __swap_bytes(__widest __bits, int __bytes)
{
    __widest __swapped = 0;
    for (; __bytes--; __bits >>= 8)
        __swapped = __swapped << 8 | (__bits & 255);
    return __swapped;
}

#define __builtin_popcount(x) __count_ones((unsigned)(x))
#define __builtin_popcountl(x) __count_ones((unsigned long)(x))
#define __builtin_popcountll(x) __count_ones((unsigned long long)(x))
#define __builtin_parity(x) (__builtin_popcount(x) & 1)
#define __builtin_parityl(x) (__builtin_popcountl(x) & 1)
#define __builtin_parityll(x) (__builtin_popcountll(x) & 1)
#define __builtin_ctz(x) __count_trailing((unsigned)(x))
#define __builtin_ctzl(x) __count_trailing((unsigned long)(x))
#define __builtin_ctzll(x) __count_trailing((unsigned long long)(x))
#define __builtin_ffs(x) __first_set((unsigned)(x))
#define __builtin_ffsl(x) __first_set((unsigned long)(x))
#define __builtin_ffsll(x) __first_set((unsigned long long)(x))
#define __builtin_clz(x) __count_leading((unsigned)(x), 8 * _EM_WSIZE)
#define __builtin_clzl(x) __count_leading((unsigned long)(x), 32)
#define __builtin_clzll(x) __count_leading((unsigned long long)(x), 64)
#define __builtin_bswap16(x) ((unsigned short)__swap_bytes((unsigned short)(x), 2))
#define __builtin_bswap64(x) ((unsigned long long)__swap_bytes((unsigned long long)(x), 8))
#if _EM_WSIZE == 4
#define __builtin_bswap32(x) ((unsigned)__swap_bytes((unsigned)(x), 4))
#else
#define __builtin_bswap32(x) ((unsigned long)__swap_bytes((unsigned long)(x), 4))
#endif

/* The half of a double that holds its sign and exponent is the one that is not zero in 1.0. */
static int __sign_bit(double __x)
{
    union { double __value; unsigned long __halves[2]; } __one, __given;
    __one.__value = 1.0;
    __given.__value = __x;
    return __x < 0 || __given.__halves[__one.__halves[0] == 0] >> 31;
}

static int __is_nan(double __x) { return __x != __x; }
static int __is_infinite(double __x) { return (__x > 1.7976931348623157e308) - (__x < -1.7976931348623157e308); }
static int __is_finite(double __x) { return __x == __x && !__is_infinite(__x); }

#define __builtin_signbit(x) __sign_bit(x)
#define __builtin_isnan(x) __is_nan(x)
#define __builtin_isinf(x) __is_infinite(x)
#define __builtin_isfinite(x) __is_finite(x)
