/* Bracket expressions. They are interpreted at each use, so they need no memory. */
#include "bracket.h"
#include <ctype.h>
#include <regex.h>
#include <string.h>
#include <wctype.h>

/* Stray bytes are numbered among the surrogates, which no text holds. */
#define STRAY_BYTES 0xdc00

int __next_character(const char **text, const char *end) {
    const unsigned char *bytes = (const unsigned char *)(*text)++;
    if (bytes[0] < 0x80) return bytes[0];
    int length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4 || (end && end - (const char *)bytes < length))
        return STRAY_BYTES + bytes[0];
    int character = bytes[0] & 0x7f >> length;
    for (int index = 1; index < length; index++) {
        if ((bytes[index] & 0xc0) != 0x80) return STRAY_BYTES + bytes[0];
        character = character << 6 | (bytes[index] & 0x3f);
    }
    *text += length - 1;
    return character;
}

/* One item of an expression: a class, or else a character. */
struct item {
    wctype_t class;
    int character;
    int can_bound_range;
};

/* Reads what follows `[:`, `[.` or `[=`. Returns 0 or regcomp's error. */
static int read_named_item(const char **pattern, char mark, struct item *item) {
    const char closer[] = {mark, ']', 0}, *start = *pattern, *end = strstr(start, closer);
    if (!end) return REG_EBRACK;
    *pattern = end + 2;
    item->can_bound_range = mark == '.';
    if (mark != ':') {
        item->character = __next_character(&start, 0);
        return start == end ? 0 : REG_ECOLLATE;
    }
    char name[sizeof "xdigit"] = "";
    if (end - start < (int)sizeof name) memcpy(name, start, end - start);
    item->class = wctype(name);
    return item->class ? 0 : REG_ECTYPE;
}

/* Returns 0 or regcomp's error. */
static int read_item(const char **pattern, int flags, struct item *item) {
    const char *start = *pattern;
    *item = (struct item){.can_bound_range = 1};
    if (start[0] == '[' && start[1] && strchr(":.=", start[1])) {
        *pattern += 2;
        return read_named_item(pattern, start[1], item);
    }
    if (*start == '\\' && flags & BRACKET_ESCAPES) ++*pattern;
    if (!**pattern) return REG_EBRACK;
    item->character = __next_character(pattern, 0);
    return 0;
}

static int holds(const struct item *first, const struct item *last, int character) {
    if (first->class) return character < 0x80 && iswctype(character, first->class);
    return first->character <= character && character <= last->character;
}

static int is_range_sign(const char *pattern) {
    return pattern[0] == '-' && pattern[1] && pattern[1] != ']';
}

int __match_bracket(const char **pattern, int character, int flags) {
    const char *next = *pattern;
    int in_shell = flags & BRACKET_IN_SHELL, found = 0, other_case = character;
    int inverted = *next == '^' || (in_shell && *next == '!');
    if (flags & BRACKET_FOLDS_CASE && character < 0x80)
        other_case = islower(character) ? toupper(character) : tolower(character);
    next += inverted;
    do { /* a `]` that comes first is an ordinary character */
        struct item first, last;
        int error = read_item(&next, flags, &first);
        last = first;
        if (!error && is_range_sign(next) && (first.can_bound_range || !in_shell)) {
            next++;
            error = read_item(&next, flags, &last);
            int is_sound = first.can_bound_range && last.can_bound_range &&
                           first.character <= last.character && !is_range_sign(next);
            if (!error && !is_sound && !in_shell) error = REG_ERANGE;
        }
        if (error) return -error;
        found |= holds(&first, &last, character) || holds(&first, &last, other_case);
    } while (*next != ']');
    *pattern = next + 1;
    return found != inverted;
}
