/* A loop keeps its form below a macro that is a pragma in another configuration.
   Options: --cc "gcc -O2"
   Build: gcc -O2
   Build: gcc -O2 -fopenmp-simd -DALT
   Has: unroll 8 */
#include <stdio.h>
static int t[64];
static int f(int k) { int s = 0;
  for (int j = 0; j < 8; j++)
    s += t[j] * k;
  return s; }
static int g(int k) { int s = 0;
#ifdef ALT
#pragma omp simd reduction(+:s)
#endif
  for (int j = 0; j < 8; j++)
    s += t[j] * k;
  return s; }
#ifdef ALT
#define SIMD _Pragma("omp simd")
#else
#define SIMD
#endif
static int h(int k) {
  SIMD
  for (int j = 0; j < 8; j++)
    t[j] += k;
  return t[1]; }
static int n(int k) { int s = 0;
  for (int j = 0; j < 8; j++)
    s += t[j] * k;
  return s; }
int main(void) { int s = 0; for (int i = 0; i < 100; i++) { t[i & 7] = i; s += f(i) + g(i); s += h(i); s += n(i); } printf("%d\n", s); return 0; }
