/* Seeded choices, which are the same with every C library. */
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PICK(array) ((array)[below(COUNT(array))])

static unsigned long long state;

static inline unsigned below(unsigned limit) {
    state = state * 6364136223846793005 + 1442695040888963407;
    return (unsigned)(state >> 33) % limit;
}

/* Joins up to `most` pieces. The text lasts for eight calls. */
static inline char *joined(const char *const *pieces, unsigned count, unsigned most) {
    static char texts[8][400];
    static unsigned next;
    char *text = strcpy(texts[next++ % 8], "");
    for (unsigned length = below(most + 1); length; length--) strcat(text, pieces[below(count)]);
    return text;
}

#define JOINED(pieces, most) joined(pieces, COUNT(pieces), most)
