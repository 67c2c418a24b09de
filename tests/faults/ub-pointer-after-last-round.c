/* A stepping pointer stays in its array after the last round, and is not formed for a loop that never runs.
   Options: --cc gcc --assume fixed-config --passes strength
   Has: p_ptr
   Build: gcc -fsanitize=address,undefined
   Prints: 188 440 0 40 */
#include <stdio.h>
int a[10] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
int by_three(void)
{
    int i, sum = 0;
    for (i = 0; i < 10; i += 3)
        sum += a[i] * a[i] + a[i];
    return sum;
}
int downward(const int *p, int n)
{
    int i, sum = 0;
    for (i = n - 1; i >= 0; i--)
        sum += p[i] * p[i] + p[i];
    return sum;
}
int wrapping(const int *p, unsigned char c, int n)
{
    int sum = 0;
    for (; n > 0; n--, c++)
        sum += p[c] * p[c] + p[c];
    return sum;
}
int main(void)
{
    static int bytes[256] = {1, 2, 3, [255] = 4};
    printf("%d %d %d %d\n", by_three(), downward(a, 10), downward(0, 0), wrapping(bytes, 254, 5));
    return 0;
}
