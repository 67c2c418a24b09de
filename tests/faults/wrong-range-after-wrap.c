/* The range of a variable allows for its wrapping, and for each way into a `case`.
   Options: --cc gcc --assume fixed-config --passes constprop
   Once: >>
   Build: gcc
   Prints: -59 4 */
#include <stdio.h>
int wrapping(int n)
{
    int sum = 0;
    signed char c = 100;
    while (n--) {
        c += 10;
        sum += c / 8 + c % 4;
    }
    return sum;
}
int cases(int n)
{
    int i, sum = 0;
    for (i = -9; i < n; i++)
        switch (i) {
        case 1: case 2: sum += i / 2; break;
        case -5: goto in;
        case 4: in: case 5: sum += i / 4; break;
        case 7: default: case 8: sum += i / 8; break;
        }
    return sum;
}
int main(void)
{
    printf("%d %d\n", wrapping(9), cases(12));
    return 0;
}
