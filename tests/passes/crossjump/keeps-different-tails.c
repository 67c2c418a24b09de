#include <stdio.h>

#define LOW 4
#define HIGH 4

static void other_macros(int n)
{
    if (n)
        printf("%d\n", LOW);
    else
        printf("%d\n", HIGH);
}

static void dying_objects(int n)
{
    const char *text;

    if (n) {
        char yes[] = "yes";

        text = yes;
        puts(text);
    } else {
        char no[] = "no";

        text = no;
        puts(text);
    }
}

static void not_every_way(int n)
{
    switch (n) {
    case 0:
        putchar('a');
        putchar('\n');
        break;
    case 1:
        putchar('b');
        putchar('\n');
        break;
    }
}

int main(void)
{
    int i;

    for (i = 0; i < 3; i++) {
        other_macros(i);
        dying_objects(i);
        not_every_way(i);
    }
    return 0;
}
