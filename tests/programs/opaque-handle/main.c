#include <stdio.h>
#include "counter.h"

int aside(void);

int main(void)
{
    counter c;
    int round, value = 0;
    counter_open(&c);
    for (round = 0; round < 100; round++)
        counter_step(&c, &value);
    printf("%d %d\n", value, aside());
    return 0;
}
