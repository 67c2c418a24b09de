/* Two names are aliases only if one call makes them so.

   options:
   aliases swap:
   aliases same: *a=*b
   aliases handed_on: *a=*b
   aliases below_swap:
   aliases members:
   aliases elements: *a=*b
   aliases add: *out=total
   aliases part: *whole=*member
   aliases nested:
   aliases external: *a=*b *a=visible *b=visible
*/
struct point { int x, y; };

static int total;
int visible;

static void below_swap(int *a, int *b) { *a += *b; }
static void swap(int *a, int *b) { int kept = *a; *a = *b; *b = kept; below_swap(b, a); }
static void handed_on(int *a, int *b) { *a += *b; }
static void same(int *a, int *b) { handed_on(a, b); }
static void members(int *a, int *b) { *a += *b; }
static void elements(int *a, int *b) { *a += *b; }
static void add(int *out) { *out += total; }
static void part(struct point *whole, int *member) { *member = whole->x; }
static void nested(int n, int *outer, int *inner) { int own = *outer + *inner; if (n) nested(n - 1, inner, &own); }
void external(int *a, int *b) { *a = *b + visible + total; }

int main(int argc, char **argv)
{
    int x = 1, y = 2, all[2] = { 0, 0 };
    struct point p = { 0, 0 };

    swap(&x, &y), swap(&y, &x), same(&x, &x), members(&p.x, &p.y), elements(all, &all[argc]);
    add(&total), part(&p, &p.y), nested(3, &x, &y);
    return argv == 0;
}
