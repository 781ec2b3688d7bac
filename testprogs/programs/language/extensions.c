/* GNU's statements and attributes. */
#include <assert.h>
#include <string.h>

static char trace[16];
static void note(char *letter) { strncat(trace, letter, 1); }
#define NOTED(name) __attribute__((cleanup(note))) char name = *#name

__attribute__((constructor)) static void last(void) { note("2"); }
__attribute__((constructor(200))) static void early(void) { note("1"); }

static int cleans_up(void) {
    NOTED(a);
    for (int i = 0;; i++) {
        NOTED(b);
        if (i) goto done;
        NOTED(c);
    }
done:
    return strlen(trace);
}

static int interpret(const char *code) {
    static void *const operations[] = {&&stop, &&increment, &&twice};
    int value = 0;
    goto *operations[*code++ - '0'];
increment:
    value++;
    goto *operations[*code++ - '0'];
twice:
    value *= 2;
    goto *operations[*code++ - '0'];
stop:
    return value;
}

#define FIND(array, wanted) \
    ({ \
        __label__ found; \
        __auto_type at = (array); \
        for (;; at++) \
            if (*at == (wanted)) goto found; \
    found: \
        at - (array); \
    })

int original(void) { return 7; }
int other_name(void) __attribute__((alias("original")));
int renamed(void) __asm__("original");
__attribute__((weak)) int absent(void);
__attribute__((section(".data.special"))) int placed = 3;
typedef int __attribute__((mode(QI))) tiny;

int main(void) {
    assert(cleans_up() == 5 && strcmp(trace, "12cbba") == 0);
    assert(interpret("11210") == 5);
    assert(FIND(trace, 'c') + FIND(trace, 'a') == 7);
    assert(other_name() + renamed() == 14 && !absent && sizeof(tiny) == 1);
    assert((placed++ ?: 9) == 3 && placed == 4);
    assert(&&here != &&there);
here: __attribute__((unused))
    placed++;
there:
    assert(strcmp(__func__, "main") == 0);
}
