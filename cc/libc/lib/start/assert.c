/* Reports a failed assertion. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern const char *__program_name;

void __assert_fail(const char *condition, const char *file, unsigned line, const char *function) {
    const char *slash = strrchr(__program_name, '/');
    fprintf(stderr, "%s: %s:%u: %s: Assertion `%s' failed.\n", slash ? slash + 1 : __program_name,
            file, line, function, condition);
    abort();
}
