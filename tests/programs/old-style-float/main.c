/* gcc lets the prototype decide how `side` is passed, but only while `area` is external. */
#include <stdio.h>

int area(float);
int volume(float);

int area(side)
float side;
{
    return side * side;
}

int main(void)
{
    printf("%d %d\n", area(3.0f), volume(2.0f));
    return 0;
}
