/* Runs a regular expression's program. The match is the leftmost, and of those the longest. Where
   it can be had in several ways, earlier alternatives and longer repetitions decide the groups.

   All paths advance through the text together, so the time is at most the product of the two
   lengths. Only a back reference needs paths to be tried one after another. */
#include "bracket.h"
#include "program.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* How many instructions may be tried from one place in the text, if there are back references. */
#define MOST_STEPS 50000000

/* Work that is put off: going on at an instruction, or giving a slot its old value back. */
struct job {
    int is_undoing;
    int place; /* the instruction or the slot */
    int position;
};

struct matcher {
    const regex_t *regex;
    const char *text;
    int end, flags;
    int slot_count; /* of those that are kept; slots past them are not wanted */
    int *slots;     /* of the present path */
    int *best;      /* of the best match so far, which start with -1 if there is none */
    struct job *jobs;
    int job_count, job_capacity;
    int has_failed;
};

/* The paths that wait for the same character, best first. Each is an instruction and its slots. */
struct paths {
    int count;
    int *words;
};

static void put_off(struct matcher *matcher, int is_undoing, int place, int position) {
    if (matcher->job_count == matcher->job_capacity) {
        int capacity = 2 * matcher->job_capacity + 16;
        struct job *larger = reallocarray(matcher->jobs, capacity, sizeof *larger);
        if (!larger) {
            matcher->has_failed = 1;
            return;
        }
        matcher->jobs = larger;
        matcher->job_capacity = capacity;
    }
    matcher->jobs[matcher->job_count++] = (struct job){is_undoing, place, position};
}

static void set_slot(struct matcher *matcher, int slot, int position) {
    put_off(matcher, 1, slot, matcher->slots[slot]);
    matcher->slots[slot] = position;
}

/* Goes back to the latest choice. Returns whether there is one. */
static int backtrack(struct matcher *matcher, int *place, int *position) {
    while (matcher->job_count) {
        const struct job *job = &matcher->jobs[--matcher->job_count];
        if (job->is_undoing) {
            matcher->slots[job->place] = job->position;
        } else if (!matcher->has_failed) {
            *place = job->place;
            *position = job->position;
            return 1;
        }
    }
    return 0;
}

static int read_character(const struct matcher *matcher, int *position) {
    const char *next = matcher->text + *position;
    int character = __next_character(&next, matcher->text + matcher->end);
    *position = next - matcher->text;
    return character;
}

static int is_word(int character) {
    return character >= 0 && character < 0x80 && (isalnum(character) || character == '_');
}

static int folded(const regex_t *regex, int character) {
    return regex->__flags & REG_ICASE && character < 0x80 ? tolower(character) : character;
}

static int takes(const regex_t *regex, const instruction *step, int character) {
    const char *set = regex->__pattern + step->operand;
    switch (step->operation) {
    case OP_CHARACTER: return folded(regex, character) == step->operand;
    case OP_ANY: return character != '\n' || !(regex->__flags & REG_NEWLINE);
    case OP_SET:
        if (character >= 0x80) return __match_bracket(&set, character, 0);
        return step->ascii[character / 32] >> character % 32 & 1;
    default:
        if (tolower(step->operand) == 'w') return is_word(character) == (step->operand == 'w');
        return (character < 0x80 && isspace(character)) == (step->operand == 's');
    }
}

static int holds(const struct matcher *matcher, int assertion, int position) {
    int before = position > 0 ? (unsigned char)matcher->text[position - 1] : -1;
    int after = position < matcher->end ? (unsigned char)matcher->text[position] : -1;
    int by_lines = matcher->regex->__flags & REG_NEWLINE;
    switch (assertion) {
    case '^': return before < 0 ? !(matcher->flags & REG_NOTBOL) : by_lines && before == '\n';
    case '$': return after < 0 ? !(matcher->flags & REG_NOTEOL) : by_lines && after == '\n';
    case '`': return before < 0;
    case '\'': return after < 0;
    case '<': return !is_word(before) && is_word(after);
    case '>': return is_word(before) && !is_word(after);
    default: return (is_word(before) != is_word(after)) == (assertion == 'b');
    }
}

/* Carries out an instruction that takes no text. Returns the next, or -1 if the path ends. */
static int follow(struct matcher *matcher, int place, int position) {
    const instruction *step = &matcher->regex->__code[place];
    const int *slots = matcher->slots, *best = matcher->best;
    switch (step->operation) {
    case OP_ASSERT: return holds(matcher, step->operand, position) ? place + 1 : -1;
    case OP_JUMP: return place + step->operand;
    case OP_TRY: put_off(matcher, 0, place + step->operand, position); return place + 1;
    case OP_LOOP: put_off(matcher, 0, place + 1, position); return place + step->operand;
    case OP_SAVE:
        if (step->operand < matcher->slot_count) set_slot(matcher, step->operand, position);
        return place + 1;
    default:
        if (best[0] < 0 || slots[0] < best[0] || (slots[0] == best[0] && slots[1] > best[1]))
            memcpy(matcher->best, slots, matcher->slot_count * sizeof *slots);
        return -1;
    }
}

/* Adds each path from `place` to an instruction that takes a character. `visited` has, for each
   instruction, one more than the last position at which a better path got there. */
static void add_paths(struct matcher *matcher, struct paths *paths, int *visited, int place,
                      int position) {
    do {
        while (place >= 0 && visited[place] != position + 1) {
            visited[place] = position + 1;
            if (matcher->regex->__code[place].operation >= OP_REFERENCE) {
                place = follow(matcher, place, position);
                continue;
            }
            int *path = paths->words + paths->count++ * (matcher->slot_count + 1);
            path[0] = place;
            memcpy(path + 1, matcher->slots, matcher->slot_count * sizeof *path);
        }
    } while (backtrack(matcher, &place, &position));
}

/* The first position from `position` on at which a match could start. */
static int skip_ahead(const struct matcher *matcher, int position) {
    const instruction *first = &matcher->regex->__code[1];
    if (first->operation != OP_CHARACTER || first->operand >= 0x80 ||
        matcher->regex->__flags & REG_ICASE)
        return position;
    const char *found = memchr(matcher->text + position, first->operand, matcher->end - position);
    return found ? found - matcher->text : matcher->end;
}

static void run_together(struct matcher *matcher, int position, int wants_any) {
    int length = matcher->regex->__length, path_size = matcher->slot_count + 1;
    int *visited = calloc(length, sizeof(int));
    int *words = reallocarray(0, 2 * length, path_size * sizeof(int));
    struct paths waiting = {0, words}, advanced = {0, words + length * path_size};
    int *const own_slots = matcher->slots, *best = matcher->best;
    matcher->has_failed = !visited || !words;
    while (!matcher->has_failed) {
        if (best[0] < 0) {
            if (!waiting.count) position = skip_ahead(matcher, position);
            matcher->slots = own_slots;
            add_paths(matcher, &waiting, visited, 0, position);
        }
        if (position == matcher->end || (best[0] >= 0 && (wants_any || !waiting.count))) break;
        int character = read_character(matcher, &position);
        for (int *path = waiting.words; waiting.count; waiting.count--, path += path_size) {
            matcher->slots = path + 1;
            int starts_too_late = best[0] >= 0 && matcher->slots[0] > best[0];
            const instruction *step = &matcher->regex->__code[*path];
            if (!starts_too_late && takes(matcher->regex, step, character))
                add_paths(matcher, &advanced, visited, *path + 1, position);
        }
        struct paths emptied = waiting;
        waiting = advanced;
        advanced = emptied;
    }
    free(visited);
    free(words);
}

/* Moves `*position` past another copy of what a group took, if there is one. */
static int take_reference(const struct matcher *matcher, int group, int *position) {
    const unsigned char *text = (const unsigned char *)matcher->text;
    int start = matcher->slots[2 * group], end = matcher->slots[2 * group + 1];
    if (start < 0 || end < start || end - start > matcher->end - *position) return 0;
    for (; start < end; start++)
        if (folded(matcher->regex, text[start]) != folded(matcher->regex, text[(*position)++]))
            return 0;
    return 1;
}

/* Carries out any instruction on a path of its own. Returns the next, or -1 if the path ends. */
static int advance_alone(struct matcher *matcher, int place, int *position) {
    const instruction *step = &matcher->regex->__code[place];
    if (step->operation == OP_REFERENCE)
        return take_reference(matcher, step->operand, position) ? place + 1 : -1;
    if (step->operation < OP_REFERENCE) {
        if (*position == matcher->end) return -1;
        return takes(matcher->regex, step, read_character(matcher, position)) ? place + 1 : -1;
    }
    if (step->operation == OP_LOOP) {
        /* A round that took nothing would be repeated for ever. */
        int last_round = matcher->slot_count + place;
        if (matcher->slots[last_round] == *position) return place + 1;
        set_slot(matcher, last_round, *position);
    }
    return follow(matcher, place, *position);
}

static void run_one_by_one(struct matcher *matcher, int start) {
    for (;; read_character(matcher, &start)) {
        int place = 0, position = start = skip_ahead(matcher, start), steps = 0;
        do {
            for (; place >= 0; steps++) place = advance_alone(matcher, place, &position);
            if (steps > MOST_STEPS) matcher->has_failed = 1;
        } while (matcher->best[1] != matcher->end && backtrack(matcher, &place, &position));
        if (matcher->has_failed || matcher->best[0] >= 0 || start == matcher->end) return;
    }
}

int regexec(const regex_t *regex, const char *text, size_t count, regmatch_t *matches, int flags) {
    if (!regex->__code) return REG_BADPAT;
    int start = flags & REG_STARTEND ? matches->rm_so : 0;
    int end = flags & REG_STARTEND ? matches->rm_eo : (int)strlen(text);
    if (start < 0 || start > end) return REG_NOMATCH;
    struct matcher matcher = {regex, text, end, flags};
    if (regex->__flags & REG_NOSUB) count = 0;
    size_t groups = regex->re_nsub + 1;
    if (!regex->__has_references && count < groups) groups = count ? count : 1;
    matcher.slot_count = 2 * groups;

    /* With back references, each instruction has a slot too, for where a loop last went round. */
    size_t size = (4 * groups + (regex->__has_references ? regex->__length : 0)) * sizeof(int);
    if (!(matcher.best = malloc(size))) return REG_ESPACE;
    memset(matcher.best, -1, size);
    matcher.slots = matcher.best + matcher.slot_count;
    if (regex->__has_references) run_one_by_one(&matcher, start);
    else run_together(&matcher, start, !count);

    int result = matcher.has_failed ? REG_ESPACE : matcher.best[0] < 0 ? REG_NOMATCH : 0;
    for (size_t group = 0; !result && group < count; group++) {
        const int *slots = matcher.best + 2 * group;
        matches[group] = group < groups ? (regmatch_t){slots[0], slots[1]} : (regmatch_t){-1, -1};
    }
    free(matcher.best);
    free(matcher.jobs);
    return result;
}
