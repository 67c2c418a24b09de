/* Options: --whole-program --export exported */
#include <stdio.h>

int used = 1, unused;

int exported(void) { return 2; }

int never_called(void) { return 3; }

int configured(void) { return 4; }

#ifdef VERBOSE
int report(void) { return configured(); }
#endif

int main(void)
{
    printf("%d\n", used + exported() + configured());
    return 0;
}
