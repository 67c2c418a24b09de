/* A declaration gains no `register` where a macro supplies one in another configuration.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT
   Prints: 4950 */
#include <stdio.h>
#ifdef ALT
#define REG register
#else
#define REG
#endif
int main(int argc, char **argv) { REG int i; REG long s = 0; for (i = 0; i < 100 * argc; i++) s += i; printf("%ld\n", s); return 0; }
