/* The shell's patterns. After a mismatch only the latest star takes more, so the time is at most
   the product of the two lengths. */
#include "bracket.h"
#include <ctype.h>
#include <fnmatch.h>
#include <regex.h>

/* Whether only the same character in the pattern can match the one at `next`. */
static int must_be_spelled(const char *name, const char *next, int flags) {
    int begins_name = next == name || (flags & FNM_PATHNAME && next[-1] == '/');
    return (*next == '/' && flags & FNM_PATHNAME) ||
           (*next == '.' && flags & FNM_PERIOD && begins_name);
}

static int folded(int character, int flags) {
    return flags & FNM_CASEFOLD && character < 0x80 ? tolower(character) : character;
}

/* Matches one character against the next part of the pattern, which is no star. */
static int match_one(const char **pattern, int character, int is_special, int flags) {
    int wanted = __next_character(pattern, 0);
    if (wanted == '?') return !is_special;
    if (wanted == '[') {
        int result = __match_bracket(pattern, character,
                                     BRACKET_IN_SHELL |
                                         (flags & FNM_NOESCAPE ? 0 : BRACKET_ESCAPES) |
                                         (flags & FNM_CASEFOLD ? BRACKET_FOLDS_CASE : 0));
        /* A `[` that is never closed stands for itself. */
        if (result != -REG_EBRACK) return result == 1 && !is_special;
    }
    if (wanted == '\\' && !(flags & FNM_NOESCAPE)) wanted = __next_character(pattern, 0);
    return folded(wanted, flags) == folded(character, flags);
}

int fnmatch(const char *pattern, const char *name, int flags) {
    const char *next = name, *after_star = 0, *star_end = 0;
    for (;;) {
        int is_special = must_be_spelled(name, next, flags);
        if (*pattern == '*' && !(is_special && *next == '.')) {
            after_star = ++pattern;
            star_end = next;
            continue;
        }
        if (!*pattern && (!*next || (*next == '/' && flags & FNM_LEADING_DIR))) return 0;
        if (*pattern && *next && match_one(&pattern, __next_character(&next, 0), is_special, flags))
            continue;
        if (!after_star || !*star_end || must_be_spelled(name, star_end, flags)) return FNM_NOMATCH;
        __next_character(&star_end, 0);
        pattern = after_star;
        next = star_end;
    }
}
