/* A `_Bool` in a union may be inactive, so it is not loaded early.
   Options: --cc gcc
   Build: gcc -fsanitize=address,undefined
   Prints: 4200 */
#include <stdio.h>
#include <stdbool.h>
static struct { int is_flag; union { bool flag; int number; } u; } opt;
static int data[100];
int main(int argc, char **argv)
{
    int i, s = 0;
    opt.is_flag = argc > 5; opt.u.number = 42 * argc;
    for (i = 0; i < 100; i++) {
        if (opt.is_flag) s += opt.u.flag ? argc & 3 : argc | 8;
        else s += opt.u.number;
        data[i] = s;
    }
    printf("%d\n", data[99]);
    return 0;
}
