/* A declaration that is not the library's names unknown code.

   options:
   mod logs: calls ?
   mod removes: calls ?
   mod measures:
*/
void log(const char *message);
int remove(const char *key);
unsigned long strlen(const char *);

static int calls;

void count(void) { calls++; }
void logs(void) { log("start"); }
void removes(void) { remove("key"); }
int measures(const char *text) { return (int)strlen(text); }
