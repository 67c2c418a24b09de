int level, table[2], *watched;
void (*hook)(int *);
inline int half(int n) { return n / 2; }
void store(int *out, int value);

void raise_level(void)
{
    level += half(6);
    hook(watched);
    ++*watched;
}

void add(int *sum, int *amount)
{
    *sum += *amount;
    *sum += *amount;
}

int old_style(count, letter) int count; char letter; { return count + letter; }

void from_opaque_code(void)
{
    extern int fallback(void);
    _Complex double z = 2;
    store(&table[1], (int)(z * z) + fallback() + table[1]);
}
