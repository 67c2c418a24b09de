#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

void other(void)
{
    time_t start = 0;
    div_t parts = div(7, 2);
    int checks = 0;
    char text[80];
    assert(++checks);
    errno = 0;
    printf("%d %d %d %s", checks, parts.rem + errno, gmtime(&start)->tm_year, index("a=b", '='));
    printf(" %d\n", strerror_r(2, text, sizeof text) == 0);
}
