/* The members of a struct that is a union in another configuration may overlap.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
#define RECORD union
typedef union { int x; int y; } twin;
#else
#define RECORD struct
typedef struct { int x; int y; } twin;
#endif
RECORD pair { int x; int y; };
#ifdef ALT
union
#else
struct
#endif
couple { int x; int y; };
#ifdef ALT
typedef union couple couple;
#else
typedef struct couple couple;
#endif
static void mix(int *p, int *q) { *p += 1; *q += *p; *p ^= 3; }
static int pairs(void) { RECORD pair v = {0}; for (int i = 0; i < 9; i++) mix(&v.x, &v.y); return v.y; }
static int twins(void) { twin v = {0}; for (int i = 0; i < 9; i++) mix(&v.x, &v.y); return v.y; }
static int couples(void) { couple v = {0}; for (int i = 0; i < 9; i++) mix(&v.x, &v.y); return v.y; }
int main(void)
{
    printf("%d %d %d\n", pairs(), twins(), couples());
    return 0;
}
