/* Needs: setjmp.h signal.h errno.h */
/* The C library as unseen code: it writes through pointers, keeps them, calls back, and does not return. */
#include <ctype.h>
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static jmp_buf recovery;
static volatile sig_atomic_t signals;
static int comparisons, progress, *watched;

static int by_value(const void *a, const void *b)
{
    comparisons = 1;
    return *(const int *)a - *(const int *)b;
}

static void on_signal(int number) { signals = number == SIGINT; }
static void at_end(void) { printf("at exit %d %d\n", progress, *watched); }

static void step(int *done, int fail)
{
    ++*done;
    if (fail)
        longjmp(recovery, fail);
    ++*done;
}

static void jumps(void)
{
    volatile int attempts = 0;

    switch (setjmp(recovery)) {
    case 0:
        step(&progress, 0);
        /* fall through */
    case 1:
        attempts++;
        step(&progress, attempts);
        break;
    default:
        printf("gave up after %d, at %d\n", attempts, progress);
    }
}

static void pointers(void)
{
    char line[] = "12 0x1f,rest of it", *end, *word;
    int a = 0, b = 0, copy = 0, *through = NULL, *source = &a;
    long first;

    errno = 0;
    first = strtol(line, &end, 10);
    first += strtol(end, &end, 0);
    printf("%ld %c %d\n", first, *end, errno);
    first = strtol("99999999999999999999999", NULL, 10);
    printf("%d\n", first > 0 && errno == ERANGE);
    for (word = strtok(end + 1, " "); word; word = strtok(NULL, " "))
        *word = (char)toupper((unsigned char)*word);
    printf("%s %c\n", end + 1, line[13]);

    sscanf("4 5", "%d %d", &a, &b);
    memcpy(&copy, &b, sizeof b);
    memcpy(&through, &source, sizeof source); /* an address travels as bytes */
    *through += copy;
    memset(&b, 0, sizeof b);
    *strchr(line, '2') = '7';
    printf("%d %d %d %.2s %d\n", a, b, copy, line, div(a, 4).rem);
}

static void finish(int *last)
{
    *last = 77;
    exit(0);
}

int main(void)
{
    static int last;
    int values[5] = { 9, 2, 7, 4, 5 }, key = 7, *found;

    watched = &last;
    atexit(at_end);
    comparisons = 0;
    qsort(values, 5, sizeof values[0], by_value);
    printf("%d %d\n", values[0], comparisons);
    found = bsearch(&key, values, 5, sizeof key, by_value);
    *found = 8;
    signal(SIGINT, on_signal);
    raise(SIGINT);
    printf("%d %d\n", values[3], (int)signals);
    jumps();
    pointers();
    finish(&last);
    return 1;
}
