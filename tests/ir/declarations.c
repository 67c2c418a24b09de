/* Old-style definitions, hidden typedefs, variable lengths and `_Generic`. */
typedef int length;

int old(a, b) char a; float b; { return a + b; }

int hides(int length) { return length * 2; }

int rows(length n)
{
    typedef char row[n + 1];
    row first;
    int square[n][n];
    first[0] = square[0][0] = _Generic(n, int: 1, default: 2);
    return old(first[0], 2.0f) + (int)sizeof square;
}
