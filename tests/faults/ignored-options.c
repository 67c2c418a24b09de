/* A function whose author has chosen how it is optimized stays, and nothing is learned across `noipa` or from the
   initializer of a variable that outlives a reset.
   Options: --cc gcc --whole-program
   Compile: gcc
   Has: first(int x)
   Has: second(int x)
   Has: third(register int x)
   Has: return mode + 1;
   Has: return boots + 1;
   Has: = opaque(4) */
static int boots __attribute__((persistent)) = 3;
__attribute__((optimize("O0"))) static int first(int x) { return x * x + x; }
#pragma GCC push_options
#pragma GCC optimize("O0")
static int second(int x) { return x * x + x; }
#pragma GCC pop_options
static int third(int x) { return x * x + x; }
__attribute__((noipa)) static int opaque(int mode) { return mode + 1; }
__attribute__((noinline)) static int next_boot(void) { return boots + 1; }
int main(int argc, char **argv)
{
    int five = opaque(4);
    (void)argv;
    return first(argc) + second(argc) + third(argc) + five * five + next_boot();
}
