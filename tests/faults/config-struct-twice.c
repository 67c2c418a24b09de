/* A struct that another branch defines otherwise is neither copied by its members nor trusted for their types.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
struct pair { long long a; int b, c; };
typedef struct { float x; int y, z; } point;
static struct pair from = { 5000000000, 2, 3 };
static point origin = { 1, 2, 3 };
static int rest(struct pair *p, point *q) { return p->c + q->z; }
#else
struct pair { int a; int b; };
typedef struct { double x; int y; } point;
static struct pair from = { 1, 2 };
static point origin = { 1, 2 };
static int rest(struct pair *p, point *q) { return p->b + q->y; }
#endif
static struct pair to;
static point end;
int main(void)
{
    int i;
    for (i = 0; i < 10; i++) {
        struct pair p = from;
        point q = origin;
        p.b += i;
        p.a += p.b;
        q.x += 0.1 * i;
        q.y += q.x * 1e7;
        to = p;
        end = q;
    }
    printf("%lld %.12f %d %d\n", (long long)to.a, end.x, end.y, rest(&to, &end));
    return 0;
}
