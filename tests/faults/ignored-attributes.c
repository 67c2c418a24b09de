/* A `noipa` function and its call stay, a `noclone` function is not copied, and a `noinit` variable is read.
   Options: --cc gcc
   Compile: gcc
   Has: static void hook(int x)
   Has: hook(1)
   Has: cause + 1
   Once: static int work
   Lacks: work_ */
__attribute__((noipa)) static void hook(int x) {}
static int cause __attribute__((noinit));
int last(void) { return cause + 1; }
__attribute__((noclone)) static int work(int mode, int x)
{
    int i, t = 0;
    if (x > 100) return work(mode, x - 1) + work(mode, x - 2);
    for (i = 0; i < x; i++) { if (mode == 1) t += i; else if (mode == 2) t -= i * x; else t ^= i; }
    return t;
}
int main(int c, char **v) { int i, t = 0; hook(1); for (i = 0; i < 9; i++) t += work(1, c + i) + work(2, c * i); return t; }
