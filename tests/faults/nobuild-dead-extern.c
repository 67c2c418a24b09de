/* An `extern` that only dead code reads may have no definition, so it is not loaded early.
   Options: --cc gcc
   Build: gcc
   Build: clang
   Prints: 4950 */
#include <stdio.h>
#define HAVE_SCALE 0
extern const double scale_factor;
int main(int argc, char **argv)
{
    int i; double s = 0, k;
    for (i = 0; i < 100 * argc; i++) {
        if (HAVE_SCALE) { k = scale_factor * 2; s += k; }
        s += i;
    }
    printf("%g\n", s);
    return 0;
}
