/* GNU forms that are lowered, and one that is not. */
int chosen(int n, int fallback)
{
    static void *const targets[] = { &&small, &&large };
    __typeof__(n) twice = ({ int t = n; t + t; });
    switch (n) {
    case 1 ... 5:
        goto *targets[n & 1];
    }
    __asm__ volatile("" : "+r"(fallback));
small:
    return __builtin_expect(twice, 0);
large:
    return fallback ?: 1;
}

double real_part(_Complex double z) { return __real__ z; }
