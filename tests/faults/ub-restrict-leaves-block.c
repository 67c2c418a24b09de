/* A `restrict` pointer stays in its block: outside, other pointers reach its object.
   Options: --cc gcc --passes licm
   Has: { int *restrict q =
   Build: gcc -O2
   Prints: 20 */
#include <stdio.h>
int run(int *p, int k, int n)
{
    int i, sum = 0;
    for (i = 0; i < n; i++) {
        p[k] = 2;
        { int *restrict q = p + k; *q += i; }
        sum += p[k];
    }
    return sum;
}
int main(void)
{
    int a[3] = {0};
    printf("%d\n", run(a, 1, 5));
    return 0;
}
