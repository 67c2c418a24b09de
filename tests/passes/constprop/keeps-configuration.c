/* Each of these may come out otherwise under another -D, or on another machine. */
#include <stdio.h>

#ifndef DEBUG
#define DEBUG 0
#endif

int main(void)
{
    int debug = DEBUG;
    unsigned most = (unsigned)-1 >> 2;

    if (debug)
        puts("debugging");
    if (sizeof(long) == 2)
        puts("small");
    printf("%u\n", most + 1);
    return 0;
}
