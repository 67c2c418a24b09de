/* The linker's names for the bounds of a section lead to the variables in it.
   Options: --promote value
   Build: gcc -O0
   Prints: 10000 */
#include <stdio.h>
extern int __start_counters[], __stop_counters[];
static int counter __attribute__((section("counters"), used));
static int total;
static int sum(void)
{
    int all = 0;
    for (int *p = __start_counters; p < __stop_counters; p++)
        all += *p;
    return all;
}
static void count(int *p) { ++*p; total += sum(); ++*p; }
int main(void)
{
    for (int i = 0; i < 100; i++)
        count(&counter);
    printf("%d\n", total);
    return 0;
}
