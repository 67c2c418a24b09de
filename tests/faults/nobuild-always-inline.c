/* An indirect call does not become a recursion of an `always_inline` function.
   Options: --cc gcc
   Build: gcc */
static int (*next)(int);
static inline __attribute__((always_inline)) int step(int n) { return n ? n + next(n - 1) : 0; }
int main(int argc, char **argv) { next = step; return next(argc + 3); }
