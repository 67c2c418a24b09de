/* Code does not move to where a type that it needs is still incomplete.
   Build: gcc
   Prints: 120 */
#include <stdio.h>
static int blob_size(void);

int total(int n)
{
    int i, sum = 0;
    for (i = 0; i < n; i++)
        sum += blob_size();
    return sum;
}

struct blob { char bytes[40]; };

static int blob_size(void) { return sizeof(struct blob); }

int main(int argc, char **argv) { (void)argv; printf("%d\n", total(argc + 2)); return 0; }
