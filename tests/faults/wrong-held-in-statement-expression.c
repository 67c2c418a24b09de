/* A call sees what a statement expression among its arguments has stored.
   Options: --cc tcc --assume fixed-config --passes scalarize
   Build: tcc
   Prints: 117 196 */
#include <stdio.h>
struct { int a[4]; } s;
int seen;
void note(int x) { seen += x + s.a[1]; }
void run(int n)
{
    int i;
    for (i = 0; i < n; i++) {
        s.a[1] += i;
        s.a[1] ^= 3;
        s.a[1] += s.a[1] >> 2;
        if (i == 3)
            note(({ s.a[1] += 100; 1; }));
    }
}
int main(void)
{
    run(6);
    printf("%d %d\n", seen, s.a[1]);
    return 0;
}
