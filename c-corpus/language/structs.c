/* Structs and unions: nesting, copying, passing and returning by value, arrays inside, self-reference. */
#include <stddef.h>
#include <stdio.h>
#include <string.h>

struct point { int x, y; };
typedef struct { struct point corner[2]; char label[6]; } box;
struct link { struct link *next; int value; };
struct later;
struct holder { struct later *inner; int (*measure)(const struct later *); };
struct later { short cells[2][3]; };

union value { long number; char text[8]; struct point where; };
struct tagged { enum { NUMBER, TEXT, WHERE } kind; union value as; };

static struct point make(int x, int y)
{
    struct point p;
    p.x = x;
    p.y = y;
    return p;
}

/* Changes its own copy only. */
static box grown(box b, int by)
{
    b.corner[0].x -= by;
    (b.corner + 1)->y += by;
    b.label[0] = 'G';
    return b;
}

static struct point flipped(const struct point *p) { return make(p->y, p->x); }

static int cell_sum(const struct later *l)
{
    int i, sum = 0;
    for (i = 0; i < 6; i++)
        sum += l->cells[i / 3][i % 3] * (i + 1);
    return sum;
}

static void show(struct tagged t)
{
    if (t.kind == NUMBER)
        printf("number %ld\n", t.as.number);
    else if (t.kind == TEXT)
        printf("text %s\n", t.as.text);
    else
        printf("where %d %d\n", t.as.where.x, (&t)->as.where.y);
}

static void lists(void)
{
    struct link nodes[4], *head = NULL, **at, *n;
    int i;

    for (i = 0; i < 4; i++) {
        nodes[i].value = (i * 7) % 5;
        for (at = &head; *at && (*at)->value < nodes[i].value; at = &(*at)->next)
            ;
        nodes[i].next = *at;
        *at = &nodes[i];
    }
    for (n = head; n; n = n->next)
        printf("%d@%d ", n->value, (int)(n - nodes));
    printf("%d\n", head->next->next->value++);
}

int main(void)
{
    box a, b, c;
    struct point p, q, row[3], *walk = row;
    struct later grid;
    struct holder h;
    struct tagged t, u;
    int i;

    a.corner[0] = make(1, 2);
    a.corner[1] = make(30, 40);
    strcpy(a.label, "box");
    c = b = grown(a, 5);
    b.label[1] = '-';
    printf("%s %s %s %d %d\n", a.label, b.label, c.label, c.corner[0].x, c.corner[1].y);

    p = make(3, 4);
    p = flipped(&p); /* the result overwrites the argument */
    q = p.x > p.y ? p : make(0, 0);
    printf("%d %d %d ", q.x, q.y, make(8, 9).y);
    printf("%d\n", (q = make(6, 7)).x);
    *walk++ = p;
    *walk++ = q;
    *walk = (i = 1, row[i - 1]);
    printf("%d %d %d\n", row[1].x, walk->y, walk[-2].x);
    walk = (struct point *)((char *)&row[1].y - offsetof(struct point, y));
    printf("%d\n", walk->x + *(int *)walk);

    for (i = 0; i < 6; i++)
        grid.cells[i / 3][i % 3] = (short)(i * i);
    h.inner = &grid;
    h.measure = cell_sum;
    printf("%d\n", h.measure(h.inner));

    t.kind = NUMBER, t.as.number = 123456L;
    u = t;
    t.kind = TEXT, strcpy(t.as.text, "union");
    show(u);
    show(t);
    u.kind = WHERE, u.as.where = p;
    show(u);
    lists();
    return 0;
}
