/* A pointer that passes through a number, bytes or variadic arguments escapes, and is found again as `?`.

   options: --whole-program
   calls by_number: ??
   calls by_union: two?
   calls by_typed_copy: memcpy three?
   calls by_bytes: memcpy ??
   calls by_variadic: ??
   mod by_number: first fourth fifth ?
   mod by_union: second
   mod by_typed_copy: third
   mod store_by_number: ?
   aliases through_number: *p=hidden
*/
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

typedef void (*action)(void);

static int first, second, third, fourth, fifth, hidden, kept_apart;

static void one(void) { first = 1; }
static void two(void) { second = 1; }
static void three(void) { third = 1; }
static void four(void) { fourth = 1; }
static void five(void) { fifth = 1; }

static void by_number(void)
{
    uintptr_t number = (uintptr_t)one;

    ((action)number)();
}

static void by_union(void)
{
    union { action a; void (*b)(void); } both;

    both.a = two;
    both.b();
}

static void by_typed_copy(void)
{
    action from = three, to;

    memcpy(&to, &from, sizeof to);
    to();
}

static void by_bytes(void)
{
    action from = four, to;
    char bytes[sizeof from];

    memcpy(bytes, &from, sizeof from); memcpy(&to, bytes, sizeof to);
    to();
}

static void by_variadic(int count, ...)
{
    va_list rest;

    va_start(rest, count);
    va_arg(rest, action)();
    va_end(rest);
}

static void store_by_number(uintptr_t address) { *(int *)address = 1; }
static int through_number(int *p) { return *p + hidden + kept_apart; }

int main(void)
{
    uintptr_t address = (uintptr_t)&hidden;

    by_number(), by_union(), by_typed_copy(), by_bytes(), by_variadic(1, five);
    store_by_number(address);
    return through_number((int *)address);
}
