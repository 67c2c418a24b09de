/* A variable does not lose its last read while it is still set.
   Compile: gcc */
#include <stdlib.h>
void reset(void)
{
    int ignored;
    /* keep both -Wunused-result and -Wunused-but-set-variable quiet */
    ignored = wctomb(NULL, 0);
    ignored++;
}
