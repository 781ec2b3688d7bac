/* Thread-local variables of every storage and shape, first used inside and outside branches. */
#include <assert.h>
#include <string.h>

_Thread_local int counter = 3;
static __thread struct { char name[8]; double weight; } record;
static _Thread_local const char *greeting = "hello";

static int next(void) {
    static _Thread_local int calls;
    return ++calls;
}

static int length(int wanted, char text[counter]) {
    if (wanted) strcpy(record.name, greeting);
    return strlen(record.name) + !text;
}

int main(void) {
    int *address = &counter;
    for (int i = 0; i < 3; i++) counter += next();
    assert(*address == 9);
    assert(length(0, "") == 0 && length(1, "") == 5 && record.weight == 0);
}
