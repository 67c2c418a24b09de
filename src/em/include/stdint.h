#ifndef __DEREFC_STDINT_H
#define __DEREFC_STDINT_H

#if _EM_WSIZE == 2
#define __INT32 long
#define __INT32_C(value) value##L
#define __UINT16_C(value) value##U
#define __UINT32_C(value) value##UL
#else
#define __INT32 int
#define __INT32_C(value) value
#define __UINT16_C(value) value
#define __UINT32_C(value) value##U
#endif

typedef signed char int8_t;
typedef unsigned char uint8_t;
typedef signed char int_least8_t;
typedef unsigned char uint_least8_t;
typedef signed char int_fast8_t;
typedef unsigned char uint_fast8_t;
#define INT8_MIN (-127 - 1)
#define INT8_MAX 127
#define UINT8_MAX 255
#define INT_LEAST8_MIN (-127 - 1)
#define INT_LEAST8_MAX 127
#define UINT_LEAST8_MAX 255
#define INT_FAST8_MIN (-127 - 1)
#define INT_FAST8_MAX 127
#define UINT_FAST8_MAX 255
#define INT8_C(value) value
#define UINT8_C(value) value

typedef short int16_t;
typedef unsigned short uint16_t;
typedef short int_least16_t;
typedef unsigned short uint_least16_t;
typedef short int_fast16_t;
typedef unsigned short uint_fast16_t;
#define INT16_MIN (-32767 - 1)
#define INT16_MAX 32767
#define UINT16_MAX UINT16_C(65535)
#define INT_LEAST16_MIN (-32767 - 1)
#define INT_LEAST16_MAX 32767
#define UINT_LEAST16_MAX UINT16_C(65535)
#define INT_FAST16_MIN (-32767 - 1)
#define INT_FAST16_MAX 32767
#define UINT_FAST16_MAX UINT16_C(65535)
#define INT16_C(value) value
#define UINT16_C(value) __UINT16_C(value)

typedef __INT32 int32_t;
typedef unsigned __INT32 uint32_t;
typedef __INT32 int_least32_t;
typedef unsigned __INT32 uint_least32_t;
typedef __INT32 int_fast32_t;
typedef unsigned __INT32 uint_fast32_t;
#define INT32_MIN (-2147483647 - 1)
#define INT32_MAX 2147483647
#define UINT32_MAX UINT32_C(4294967295)
#define INT_LEAST32_MIN (-2147483647 - 1)
#define INT_LEAST32_MAX 2147483647
#define UINT_LEAST32_MAX UINT32_C(4294967295)
#define INT_FAST32_MIN (-2147483647 - 1)
#define INT_FAST32_MAX 2147483647
#define UINT_FAST32_MAX UINT32_C(4294967295)
#define INT32_C(value) __INT32_C(value)
#define UINT32_C(value) __UINT32_C(value)

#ifdef _EM_LLSIZE
typedef long long int64_t;
typedef unsigned long long uint64_t;
typedef long long int_least64_t;
typedef unsigned long long uint_least64_t;
typedef long long int_fast64_t;
typedef unsigned long long uint_fast64_t;
#define INT64_MIN (-9223372036854775807LL - 1)
#define INT64_MAX 9223372036854775807LL
#define UINT64_MAX 18446744073709551615ULL
#define INT_LEAST64_MIN (-9223372036854775807LL - 1)
#define INT_LEAST64_MAX 9223372036854775807LL
#define UINT_LEAST64_MAX 18446744073709551615ULL
#define INT_FAST64_MIN (-9223372036854775807LL - 1)
#define INT_FAST64_MAX 9223372036854775807LL
#define UINT_FAST64_MAX 18446744073709551615ULL
#define INT64_C(value) value##LL
#define UINT64_C(value) value##ULL
typedef int64_t intmax_t;
typedef uint64_t uintmax_t;
#define INTMAX_MIN INT64_MIN
#define INTMAX_MAX INT64_MAX
#define UINTMAX_MAX UINT64_MAX
#define INTMAX_C INT64_C
#define UINTMAX_C UINT64_C
#else
typedef int32_t intmax_t;
typedef uint32_t uintmax_t;
#define INTMAX_MIN INT32_MIN
#define INTMAX_MAX INT32_MAX
#define UINTMAX_MAX UINT32_MAX
#define INTMAX_C INT32_C
#define UINTMAX_C UINT32_C
#endif

#if _EM_PSIZE == 2
typedef int intptr_t;
typedef unsigned uintptr_t;
#define INTPTR_MAX INT16_MAX
#define UINTPTR_MAX UINT16_MAX
#else
typedef int32_t intptr_t;
typedef uint32_t uintptr_t;
#define INTPTR_MAX INT32_MAX
#define UINTPTR_MAX UINT32_MAX
#endif
#define INTPTR_MIN (-INTPTR_MAX - 1)
#define PTRDIFF_MIN INTPTR_MIN
#define PTRDIFF_MAX INTPTR_MAX
#define SIZE_MAX UINTPTR_MAX

#endif
