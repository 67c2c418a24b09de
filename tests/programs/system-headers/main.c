/* Includes nothing that declares these names, and has a `strerror_r` that returns a number. */
#define _POSIX_C_SOURCE 200112L
#define NDEBUG
#include <assert.h>
#include <stdio.h>
#include <string.h>

typedef int div_t;
struct tm { int laps; };
static int index = 2, errno = 3;

static div_t rand(void) { return 4; }
void other(void);

int main(void)
{
    char text[80];
    struct tm tm = { 1 };
    assert(++index);
    other();
    printf("%d %d\n", tm.laps + index + errno + rand(), strerror_r(2, text, sizeof text) == 0);
    return 0;
}
