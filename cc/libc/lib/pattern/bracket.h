/* Characters and bracket expressions, which regular expressions and the shell's patterns share. */
#pragma once

enum {
    BRACKET_FOLDS_CASE = 1,
    BRACKET_IN_SHELL = 2, /* `!` inverts too, and a backward range is just empty */
    BRACKET_ESCAPES = 4,  /* a backslash quotes the next character */
};

/* Decodes the UTF-8 character at `*text` and moves past it. A stray byte is a character of its
   own. Nothing is read at or past `end`, unless that is null. */
int __next_character(const char **text, const char *end);

/* Whether the expression that starts after a `[` at `*pattern` takes `character`. It then moves
   `*pattern` past the `]`. If the expression is malformed, the result is minus regcomp's error. */
int __match_bracket(const char **pattern, int character, int flags);
