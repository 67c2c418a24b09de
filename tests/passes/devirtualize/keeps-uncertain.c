#include <stdio.h>

#define CALL(table) table->f(1)

struct table {
    int (*f)(int);
};

static int twice(int n) { return 2 * n; }
static int negate(int n) { return -n; }

int (*exported)(int) = twice;
static int (*volatile watched)(int) = twice;
static int (*const both[2])(int) = { twice, negate };
static int (*const same[2])(int) = { negate, negate };

static int hides_name(int (*f)(int), int twice)
{
    return f(twice);
}

int main(int argc, char **argv)
{
    struct table table = { negate }, *pointer = &table;
    int i = 0, sum = exported(1) + watched(2) + both[argc & 1](3) + hides_name(twice, 4);

    (void)argv;
    sum += same[i++](5);
    printf("%d %d %d\n", sum, i, CALL(pointer));
    return 0;
}
