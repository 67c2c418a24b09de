/* What one file does with a name must be known in the other. */
#include <stdio.h>

extern int level, table[], *watched;
extern void (*hook)(int *);
inline int half(int n) { return n / 2; }
extern int half(int n);
int fallback(void) { return 2; }
void raise_level(void), add(int *sum, int *amount), from_opaque_code(void);
int old_style();

static void clear(int *n) { *n = 0; }

void store(int *out, int value) { *out = value; *out += level; }

int main(void)
{
    int round, sum = 1, other = 5;
    hook = clear;
    watched = &other;
    for (round = 0; round < 100; round++) {
        level = 1;
        raise_level();
        add(&sum, &level);
        add(&level, &level);
        store(&level, round);
        table[round % 2] += level + other;
    }
    from_opaque_code();
    printf("%d %d %d %d\n", sum, other, table[1], level);
    printf("%d %d\n", old_style(3, 'a'), half(9) + fallback());
    return 0;
}
