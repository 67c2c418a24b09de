/* Where a macro call is expanded to lose a dead store, the variable of that store draws no warning.
   Options: --assume fixed-config
   Compile: gcc */
#include <stdlib.h>
#define GROW(ctx, p) (((p) = malloc(8)) ? 1 : ((ctx)->error = 1, 0))
int fill(void **slots, int count)
{
    struct { int error; } context;
    int i, made = 0;
    for (i = 0; i < count * 100; i++)
        made += GROW(&context, slots[i]);
    return made;
}
