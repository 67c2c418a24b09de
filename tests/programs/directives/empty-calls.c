/* Calls that expand to nothing stay whole, wherever their lines break. */
#ifdef TRACING
#include <stdio.h>
#define TRACE(format, a, b) printf(format, a, b)
#else
#define TRACE(format, a, b)
#endif

static int total;

static void add(int a, int b)
{ TRACE("add(%d, %d) /* (\n",
    a, b);
  total += a * b; TRACE("%c %d // \"\n", ')',
    total);
}

int traced(int n)
{ int i, unused; TRACE("%d %d\n",
    n, 0);
  for (i = 0; i < n; i++) { TRACE("%d %d\n", // why
      i, n);
    unused = i; TRACE("%d %d\n",
      i, n);
    add(i, n);
  }
  return total;
}
