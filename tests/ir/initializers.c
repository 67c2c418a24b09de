/* Braces, designators and strings, flattened. */
enum { SIDES = 3 };
struct point { int x, y; };
struct shape { const char *name; struct point corners[SIDES]; union { int id; char code[4]; }; };

static struct shape triangle = { "triangle", { 1, 2, [2] = { .y = 6 } }, .code = "abc" };
int *const first = &triangle.corners[0].x;
char word[] = "hi";

int corner(int i)
{
    static int calls = SIDES - 3;
    struct point copy = i ? triangle.corners[i] : (struct point){ .x = ++calls };
    return copy.x + triangle.id;
}
