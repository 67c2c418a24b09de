/* A variable, old or new, has lost its value when a jump leads back into its block.
   Options: --cc "cl65 -t sim6502" --passes cse,dce
   Build: cl65 -t sim6502
   Prints: 28047 17124 42149
   Once: use(late); */
#include <stdio.h>
unsigned out;
void use(int x) { out = out * 3 + x; }
void holder(int a, int b, int n)
{
    {
        int x = a * b + 7;
        use(x);
    again:
        use(a * b + 7);
    }
    if (n-- > 0) { int y = 99; use(y); }
    if (n > 0)
        goto again;
}
void temporary(int a, int b, int n)
{
    {
        use(a * b / 3 + 7);
    again:
        use(a * b / 3 + 7);
    }
    if (n-- > 0) { int y = 99; use(y); }
    if (n > 0)
        goto again;
}
void stored_twice(int n)
{
    {
        int x;
        x = 4;
        use(x);
    again:
        x = 4;
        use(x);
    }
    if (n-- > 0) { int y = 99; use(y); }
    if (n > 0)
        goto again;
}
void entered_by_label(int a, int b, int n)
{
    goto first;
    {
        int late;
    first:
        late = a * b + 7;
        use(late);
    again:
        use(a * b + 7);
    }
    if (n-- > 0) { int y = 99; use(y); }
    if (n > 0)
        goto again;
}
int main(void)
{
    holder(3, 4, 3);
    printf("%u ", out);
    temporary(3, 4, 3);
    printf("%u ", out);
    stored_twice(3);
    printf("%u\n", out);
    entered_by_label(3, 4, 3);
    return 0;
}
