/* A macro call keeps its spelling rather than losing one dead store.
   Options: --assume fixed-config
   Compile: gcc
   Has: GROW(&context, p) */
#include <stdlib.h>
#define GROW(ctx, p) (((p) = malloc(8)) ? 1 : ((ctx)->error = 1, 0))
void *make(void)
{
    struct { int error; } context;
    void *p;
    if (!GROW(&context, p))
        return NULL;
    return p;
}
