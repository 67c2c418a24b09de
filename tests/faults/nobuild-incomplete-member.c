/* `sizeof` does not move above the definition of a type that it reaches through a member, a typedef or an array.
   Build: gcc
   Prints: 276 */
#include <stdio.h>
typedef struct blob blob;
struct holder { blob *inner; };
extern char table[];
static int by_member(const struct holder *h);
static int by_typedef(void);
static int by_array(void);

int total(const struct holder *h, int n)
{
    int i, sum = 0;
    for (i = 0; i < n; i++) {
        sum += by_member(h);
        sum += by_typedef();
        sum += by_array();
    }
    return sum;
}

struct blob { char bytes[40]; };
char table[12];
static int by_member(const struct holder *h) { return sizeof *h->inner + !h; }
static int by_typedef(void) { return sizeof(blob); }
static int by_array(void) { return sizeof table + table[0]; }

int main(int argc, char **argv) { struct holder h = { 0 }; (void)argv; printf("%d\n", total(&h, argc + 2)); return 0; }
