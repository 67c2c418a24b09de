#include <stdio.h>
#include <string.h>

struct style { int margin; double zoom; };
struct page { struct style *style; };

static int calls;

static void count(void) { calls++; }

static unsigned cube(unsigned x) { return x * x * x; }

static unsigned vowels(const char *text, unsigned weight)
{
    unsigned found = 0;
    size_t i;

    for (i = 0; i < strlen(text); i++)
        if (text[i] == 'a' || text[i] == 'e')
            found += cube(weight);
    return found;
}

static int indent(const struct page *page, double *sizes)
{
    int line, total = 0;

    for (line = 0; line < 8; line++) {
        total += page->style->margin + line;
        count();
    }
    for (line = 0; line < 8; line++)
        sizes[line] = total / 3.0 * calls;
    return total;
}

int main(void)
{
    struct style style = { 4, 1.5 };
    struct page page;
    double sizes[8];

    page.style = &style;
    printf("%u\n", vowels("a steady sentence", 3));
    printf("%d\n", indent(&page, sizes));
    printf("%g\n", sizes[7]);
    return 0;
}
