/* Compiles basic and extended regular expressions, with GNU's escapes. Jumps are relative, so a
   piece of the program can be moved or copied as it is. */
#include "bracket.h"
#include "program.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Past these, the expression is too big. */
#define MOST_INSTRUCTIONS 100000
#define DEEPEST_NESTING 500
#define UNLIMITED (-1)

struct compiler {
    regex_t *regex;
    const char *next;
    int capacity;
    int depth;
    unsigned closed_groups; /* a bit for each of the first nine that may be referred to */
    int error;              /* the first; once it is set, nothing more is emitted */
};

static void fail(struct compiler *compiler, int error) {
    if (!compiler->error) compiler->error = error;
}

/* Makes room for `count` instructions at `place`. Returns them, or null. */
static instruction *make_room(struct compiler *compiler, int place, int count) {
    regex_t *regex = compiler->regex;
    int length = regex->__length + count;
    if (length > MOST_INSTRUCTIONS) fail(compiler, REG_ESIZE);
    if (!compiler->error && length > compiler->capacity) {
        compiler->capacity = 2 * length + 8;
        instruction *larger = realloc(regex->__code, compiler->capacity * sizeof *larger);
        if (larger) regex->__code = larger;
        else fail(compiler, REG_ESPACE);
    }
    if (compiler->error) return 0;
    instruction *room = regex->__code + place;
    memmove(room + count, room, (regex->__length - place) * sizeof *room);
    regex->__length = length;
    return room;
}

static instruction *insert(struct compiler *compiler, int place, enum operation operation,
                           int operand) {
    instruction *room = make_room(compiler, place, 1);
    if (room) *room = (instruction){operation, operand};
    return room;
}

static instruction *emit(struct compiler *compiler, enum operation operation, int operand) {
    return insert(compiler, compiler->regex->__length, operation, operand);
}

static int is_extended(const struct compiler *compiler) {
    return compiler->regex->__flags & REG_EXTENDED;
}

/* The length of the operator `sign` if it comes next, or 0. Basic expressions put a backslash
   before each but the star. */
static int operator_length(const struct compiler *compiler, char sign) {
    const char *next = compiler->next;
    if (is_extended(compiler) || sign == '*') return *next == sign;
    return next[0] == '\\' && next[1] == sign ? 2 : 0;
}

static int accept(struct compiler *compiler, char sign) {
    int length = operator_length(compiler, sign);
    compiler->next += length;
    return length;
}

static int ends_branch(const struct compiler *compiler) {
    return !*compiler->next || operator_length(compiler, '|') ||
           (compiler->depth && operator_length(compiler, ')'));
}

/* Makes the code from `start` on run between `least` and `most` times. */
static void repeat(struct compiler *compiler, int start, int least, int most) {
    regex_t *regex = compiler->regex;
    int size = regex->__length - start, copies = most == UNLIMITED ? least + !least : most;
    if (!size || !copies) {
        regex->__length = start;
        return;
    }
    int optional = copies - least, end = start + copies * size + optional + (most == UNLIMITED);
    if ((long long)copies * size > MOST_INSTRUCTIONS) fail(compiler, REG_ESIZE);
    if (!least) {
        insert(compiler, start, OP_TRY, end - start);
        start++;
    }
    for (int copy = 1; copy < copies && !compiler->error; copy++) {
        if (copy >= least) emit(compiler, OP_TRY, end - regex->__length);
        instruction *room = make_room(compiler, regex->__length, size);
        if (room) memcpy(room, regex->__code + start, size * sizeof *room);
    }
    if (most == UNLIMITED) emit(compiler, OP_LOOP, -size);
}

static int parse_count(struct compiler *compiler, int otherwise) {
    if (!isdigit((unsigned char)*compiler->next)) return otherwise;
    int count = 0;
    for (; isdigit((unsigned char)*compiler->next); compiler->next++)
        if (count <= RE_DUP_MAX) count = 10 * count + (*compiler->next - '0');
    return count;
}

/* interval: count? (',' count?)? '}' */
static void parse_interval(struct compiler *compiler, int start) {
    const char *first = compiler->next;
    int least = parse_count(compiler, 0), most = least;
    if (*compiler->next == ',') {
        compiler->next++;
        most = parse_count(compiler, UNLIMITED);
    }
    int is_empty = compiler->next == first;
    if (!accept(compiler, '}'))
        fail(compiler, strstr(first, is_extended(compiler) ? "}" : "\\}") ? REG_BADBR : REG_EBRACE);
    else if (is_empty || (most != UNLIMITED && least > most)) fail(compiler, REG_BADBR);
    else if (least > RE_DUP_MAX || most > RE_DUP_MAX) fail(compiler, REG_ESIZE);
    else repeat(compiler, start, least, most);
}

static void parse_bracket(struct compiler *compiler) {
    regex_t *regex = compiler->regex;
    const char *start = compiler->next;
    instruction *set = emit(compiler, OP_SET, start - regex->__pattern);
    int flags = regex->__flags & REG_ICASE ? BRACKET_FOLDS_CASE : 0;
    for (int character = 0; set && character < 0x80; character++) {
        compiler->next = start;
        int result = __match_bracket(&compiler->next, character, flags);
        if (result < 0) {
            fail(compiler, -result);
            return;
        }
        if (character == '\n' && *start == '^' && regex->__flags & REG_NEWLINE) result = 0;
        set->ascii[character / 32] |= (unsigned)result << character % 32;
    }
}

static void parse_alternatives(struct compiler *compiler);

/* group: alternatives ')' */
static void parse_group(struct compiler *compiler) {
    int number = ++compiler->regex->re_nsub;
    if (++compiler->depth > DEEPEST_NESTING) fail(compiler, REG_ESIZE);
    emit(compiler, OP_SAVE, 2 * number);
    parse_alternatives(compiler);
    emit(compiler, OP_SAVE, 2 * number + 1);
    if (!accept(compiler, ')')) fail(compiler, REG_EPAREN);
    compiler->depth--;
    if (number <= 9) compiler->closed_groups |= 1 << number;
}

static void emit_character(struct compiler *compiler, int character) {
    int folds = compiler->regex->__flags & REG_ICASE && character < 0x80;
    emit(compiler, OP_CHARACTER, folds ? tolower(character) : character);
}

/* Parses what follows a backslash. Returns whether it can be repeated. */
static int parse_escape(struct compiler *compiler) {
    int character = *compiler->next ? __next_character(&compiler->next, 0) : 0;
    if (!character) {
        fail(compiler, REG_EESCAPE);
    } else if (character >= '1' && character <= '9') {
        if (!(compiler->closed_groups >> (character - '0') & 1)) fail(compiler, REG_ESUBREG);
        compiler->regex->__has_references = 1;
        emit(compiler, OP_REFERENCE, character - '0');
    } else if (character < 0x80 && strchr("<>bB`'", character)) {
        emit(compiler, OP_ASSERT, character);
        return 0;
    } else if (character < 0x80 && strchr("wWsS", character)) {
        emit(compiler, OP_CLASS, character);
    } else {
        emit_character(compiler, character);
    }
    return 1;
}

/* atom: '(' group | '[' bracket | '\' escape | '.' | '^' | '$' | character
   Returns whether it can be repeated. In a basic expression, an operator that is out of place is
   an ordinary character. */
static int parse_atom(struct compiler *compiler, int begins_branch) {
    int extended = is_extended(compiler);
    if (accept(compiler, '(')) {
        parse_group(compiler);
        return 1;
    }
    if (!extended && accept(compiler, ')')) fail(compiler, REG_EPAREN);
    if (operator_length(compiler, '{') || (extended && strchr("*+?", *compiler->next)))
        fail(compiler, REG_BADRPT);
    if (compiler->error) return 0;
    int character = __next_character(&compiler->next, 0);
    if ((character == '^' && (extended || begins_branch)) ||
        (character == '$' && (extended || ends_branch(compiler)))) {
        emit(compiler, OP_ASSERT, character);
        return 0;
    }
    if (character == '\\') return parse_escape(compiler);
    if (character == '[') parse_bracket(compiler);
    else if (character == '.') emit(compiler, OP_ANY, 0);
    else emit_character(compiler, character);
    return 1;
}

/* branch: (atom ('*' | '+' | '?' | '{' interval)*)* */
static void parse_branch(struct compiler *compiler) {
    for (const char *first = compiler->next; !compiler->error && !ends_branch(compiler);) {
        int start = compiler->regex->__length;
        int can_repeat = parse_atom(compiler, compiler->next == first);
        while (can_repeat && !compiler->error) {
            if (accept(compiler, '*')) repeat(compiler, start, 0, UNLIMITED);
            else if (accept(compiler, '+')) repeat(compiler, start, 1, UNLIMITED);
            else if (accept(compiler, '?')) repeat(compiler, start, 0, 1);
            else if (accept(compiler, '{')) parse_interval(compiler, start);
            else break;
        }
    }
}

/* alternatives: branch ('|' branch)* */
static void parse_alternatives(struct compiler *compiler) {
    regex_t *regex = compiler->regex;
    /* Until the end is known, each jump there holds the place of the jump before, or 0. */
    int last_jump = 0, start = regex->__length;
    parse_branch(compiler);
    while (!compiler->error && accept(compiler, '|')) {
        insert(compiler, start, OP_TRY, regex->__length - start + 2);
        emit(compiler, OP_JUMP, last_jump);
        start = regex->__length;
        last_jump = start - 1;
        parse_branch(compiler);
    }
    while (last_jump && !compiler->error) {
        int earlier = regex->__code[last_jump].operand;
        regex->__code[last_jump].operand = regex->__length - last_jump;
        last_jump = earlier;
    }
}

int regcomp(regex_t *regex, const char *pattern, int flags) {
    *regex = (regex_t){.__flags = flags, .__pattern = strdup(pattern)};
    if (!regex->__pattern) return REG_ESPACE;
    struct compiler compiler = {regex, regex->__pattern};
    emit(&compiler, OP_SAVE, 0);
    parse_alternatives(&compiler);
    emit(&compiler, OP_SAVE, 1);
    emit(&compiler, OP_MATCH, 0);
    if (compiler.error) regfree(regex);
    return compiler.error;
}

void regfree(regex_t *regex) {
    free(regex->__code);
    free(regex->__pattern);
    *regex = (regex_t){0};
}
