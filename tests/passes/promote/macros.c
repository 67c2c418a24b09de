/* Options: --promote global */
#include <stdio.h>

#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define FILL(t) ((t)->used++)
#define PEEK() (**at)
#define CALL_TWICE(n) (widen(n, 1), widen(n, 2))

struct tank {
    int used;
};

static void widen(int *most, int n)
{
    *most = MAX(*most, n);
}

static void fill(struct tank *t)
{
    FILL(t);
}

static int peek(const char **at)
{
    return PEEK();
}

int main(void)
{
    const char *text = "a";
    struct tank tank;
    int most = 0, other = 0;

    tank.used = 0;
    widen(&most, 4);
    CALL_TWICE(&other);
    fill(&tank);
    printf("%d %d %d %d\n", MAX(most, 3), other, tank.used, peek(&text));
    return 0;
}
