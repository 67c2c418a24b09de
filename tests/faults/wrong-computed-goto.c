/* Values flow along computed `goto`s to the labels of a static table and to those taken in the body.
   Options: --cc gcc
   Build: gcc
   Prints: 26 */
#include <stdio.h>
static int run(const unsigned char *pc, int scale)
{
    static void *const table[] = { &&add, &&twice, &&call, &&stop };
    void *back = 0;
    int sum = 0, step = 1, i;
    for (;;) {
        goto *table[*pc++];
    add:
        sum += step * scale;
        goto *table[*pc++];
    twice:
        step = 2;
        continue;
    call:
        back = &&resume;
        goto plain;
    }
plain:
    for (i = 0; i < 2; i++) {
        scale += 1;
        if (back) goto *back;
    resume:
        sum += scale * 2;
    }
    goto *table[*pc++];
stop:
    return sum;
}
int main(int argc, char **argv)
{
    static const unsigned char code[] = { 0, 1, 0, 2, 0, 3 };
    (void)argv;
    printf("%d\n", run(code, argc) + 7);
    return 0;
}
