/* Options: --assume fixed-config */
#include <stdio.h>

#define DEBUG 0
#define WIDTH 8

int main(void)
{
    int width = WIDTH, debug = DEBUG;
    unsigned char small = 200;
    unsigned all = -1;

    small += 100;
    if (debug)
        puts("debugging");
    printf("%d %d %u\n", width * 2, small + 1, all >> 28);
    return 0;
}
