/* A static function is not left unused in another configuration.
   Compile: gcc
   Compile: gcc -DSMALL
   Compile: clang -DSMALL */
#include <stdio.h>
#include <stdlib.h>
static int level(const char *name, int fallback)
{
    const char *v = getenv(name);
    if (!v) return fallback;
    return atoi(v);
}

int first(int n) { int i, s = 0; for (i = 0; i < n; i++) s += level("A", 0); return s; }

int second(void)
{
    int r = 0;
#ifndef SMALL
    r = level("B", 1);
#endif
    return r;
}
