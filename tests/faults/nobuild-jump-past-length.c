/* A shared exit is not reached by a jump into the scope of a variable length.
   Options: --cc gcc --passes crossjump
   Once: goto
   Build: gcc
   Prints: 8 71 629 */
#include <stdio.h>
int out;
void use(int x) { out = out * 3 + x; }
int past_typedef(int n)
{
    if (n == 1) { use(1); use(2); out++; return out + 2; }
    typedef int row[n];
    out += sizeof(row) / sizeof(int);
    use(1); use(2); out++; return out + 2;
}
int past_pointer(int n)
{
    if (n == 1) { use(1); use(2); out++; return out + 2; }
    int (*rows)[n] = 0;
    out += !rows;
    use(1); use(2); out++; return out + 2;
}
int past_nothing(int n)
{
    if (n == 1) { use(1); use(2); out++; return out + 2; }
    out--;
    use(1); use(2); out++; return out + 2;
}
int main(void)
{
    printf("%d ", past_typedef(1));
    printf("%d ", past_pointer(2));
    printf("%d\n", past_nothing(1));
    return 0;
}
