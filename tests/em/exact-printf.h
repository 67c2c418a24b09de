/* A printf that needs only putchar. It prints its format, and each number as the bits that were passed. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void print_bits(const void *number, int size)
{
    while (size-- > 0) {
        unsigned byte = ((const unsigned char *)number)[size];
        putchar("0123456789abcdef"[byte >> 4]);
        putchar("0123456789abcdef"[byte & 15]);
    }
}

#define PRINT_NEXT(type) do { type number = va_arg(arguments, type); print_bits(&number, sizeof number); } while (0)

static int exact_vprintf(const char *format, va_list arguments)
{
    for (; *format; format++) {
        int longs = 0;
        if (*format != '%' || *++format == '%') {
            putchar(*format);
            continue;
        }
        for (; strchr("0123456789.+-# *hlLz", *format); format++) {
            longs += *format == 'l' || *format == 'z';
            if (*format == '*')
                PRINT_NEXT(int);
        }
        if (*format == 's')
            fputs(va_arg(arguments, const char *), stdout);
        else if (strchr("aefg", *format))
            PRINT_NEXT(double);
#ifdef _EM_LLSIZE
        else if (longs == 2)
            PRINT_NEXT(long long);
#endif
        else if (longs)
            PRINT_NEXT(long);
        else
            PRINT_NEXT(int);
    }
    return 0;
}

static int exact_printf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    exact_vprintf(format, arguments);
    va_end(arguments);
    return 0;
}

#define printf exact_printf
#define vprintf exact_vprintf
