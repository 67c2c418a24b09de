/* Options: --promote value */
#include <stdio.h>

struct box {
    int x, y, width, height;
    const char *name;
};

static int area(const struct box *b)
{
    return b->width * b->height;
}

static void grow(struct box *b, int by)
{
    b->width += by;
}

static void centre(struct box *b)
{
    b->x = -b->width / 2;
    (*b).y = -b->height / 2;
}

int main(void)
{
    struct box b;

    b.width = 4;
    b.height = 6;
    grow(&b, 2);
    centre(&b);
    printf("%d %d %d\n", area(&b), b.x, b.y);
    return 0;
}
