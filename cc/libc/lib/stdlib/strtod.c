/* Reading floating-point numbers, correctly rounded however many digits they have.

   The digits become one long integer, which is multiplied or divided by a power of five with enough
   bits kept that only the final conversion rounds. */
#include "../runtime/limbs.h"
#include "../wide/wide.h"
#include "digit.h"
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* No value halfway between two long doubles has more digits; later ones can only break a tie. */
#define MOST_DIGITS 11600
/* Every format overflows or underflows before ten to this power. */
#define DECADE_LIMIT 5000
#define EXPONENT_LIMIT 100000000
#define CAPACITY (MOST_DIGITS / 8 + 2 * WIDE_LIMBS)

/* An integer that grows upwards, towards the start of `limbs`, times the base to a power. */
struct number {
    int count, digits, exponent;
    int inexact; /* whether something not zero was dropped */
    uint32_t limbs[CAPACITY];
};

static uint32_t *top_of(struct number *number) { return number->limbs + CAPACITY - number->count; }

static void multiply(struct number *number, uint32_t factor, uint32_t addend) {
    uint32_t carry = __limbs_multiply(top_of(number), number->count, factor, addend);
    if (carry) number->limbs[CAPACITY - ++number->count] = carry;
}

static int starts_number(const char *text, unsigned base) {
    return digit_value(text[*text == '.']) < base;
}

static const char *read_digits(struct number *number, const char *text, unsigned base) {
    uint32_t group = 0, scale = 1;
    for (int after_point = 0;; text++) {
        if (*text == '.' && !after_point++) continue;
        unsigned digit = digit_value(*text);
        if (digit >= base) break;
        if (number->digits == MOST_DIGITS) {
            number->inexact |= digit;
            number->exponent += !after_point;
            continue;
        }
        number->digits += number->digits || digit;
        number->exponent -= after_point;
        group = group * base + digit;
        if ((scale *= base) >= 1U << 28) {
            multiply(number, scale, group);
            group = 0, scale = 1;
        }
    }
    multiply(number, scale, group);
    return text;
}

static const char *read_exponent(int *exponent, const char *text, char letter) {
    if ((*text | 0x20) != letter) return text;
    const char *next = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!isdigit(*next)) return text;
    int value = 0;
    for (; isdigit(*next); next++)
        if (value < EXPONENT_LIMIT) value = value * 10 + (*next - '0');
    *exponent += text[1] == '-' ? -value : value;
    return next;
}

/* Turns the power of ten into a power of two. */
static void scale_by_fives(struct number *number) {
    int fives = number->exponent, decade = number->digits + fives;
    if (decade > DECADE_LIMIT || decade < -DECADE_LIMIT) {
        number->exponent = decade > 0 ? EXPONENT_LIMIT : -EXPONENT_LIMIT;
        return;
    }
    for (int step; fives > 0; fives -= step) {
        step = fives < LIMB_FIVES ? fives : LIMB_FIVES;
        multiply(number, __powers_of_five[step], 0);
    }
    if (!fives) return;

    /* Each division shortens the number by less than a limb. */
    int padding = -fives / LIMB_FIVES + 6 - number->count;
    if (padding > 0) {
        memmove(top_of(number) - padding, top_of(number), number->count * sizeof(uint32_t));
        memset(number->limbs + CAPACITY - padding, 0, padding * sizeof(uint32_t));
        number->count += padding;
        number->exponent -= 32 * padding;
    }
    for (int step; fives < 0; fives += step) {
        step = -fives < LIMB_FIVES ? -fives : LIMB_FIVES;
        number->inexact |= __limbs_divide(top_of(number), number->count, __powers_of_five[step]);
        if (!*top_of(number)) number->count--;
    }
}

static const char *read_finite(struct wide *value, const char *text) {
    struct number number;
    number.count = number.digits = number.exponent = number.inexact = 0;
    if (*text == '0' && (text[1] | 0x20) == 'x' && starts_number(text + 2, 16)) {
        text = read_digits(&number, text + 2, 16);
        number.exponent *= 4;
        text = read_exponent(&number.exponent, text, 'p');
    } else {
        text = read_exponent(&number.exponent, read_digits(&number, text, 10), 'e');
        if (number.count) scale_by_fives(&number);
    }
    *value = __wide_from_limbs(top_of(&number), number.count, number.exponent + 32 * number.count);
    if (number.inexact) value->limbs[WIDE_LIMBS - 1] |= 1;
    return text;
}

static int skip_word(const char **text, const char *word) {
    size_t length = 0;
    for (; word[length]; length++)
        if (((*text)[length] | 0x20) != word[length]) return 0;
    *text += length;
    return 1;
}

static const char *skip_payload(const char *text) {
    if (*text != '(') return text;
    const char *next = text + 1;
    while (isalnum(*next) || *next == '_') next++;
    return *next == ')' ? next + 1 : text;
}

static void parse(const char *text, char **end, void *result, size_t size) {
    const char *next = text;
    while (isspace(*next)) next++;
    int negative = *next == '-';
    if (negative || *next == '+') next++;
    struct wide value = {WIDE_ZERO};
    if (starts_number(next, 10)) {
        next = read_finite(&value, next);
    } else if (skip_word(&next, "inf")) {
        skip_word(&next, "inity");
        value.kind = WIDE_INFINITE;
    } else if (skip_word(&next, "nan")) {
        next = skip_payload(next);
        value.kind = WIDE_NAN;
    } else {
        next = text;
        negative = 0;
    }
    value.negative = negative;
    if (end) *end = (char *)next;
    if (__wide_store(result, size, value)) errno = ERANGE;
}

float strtof(const char *text, char **end) {
    float result;
    parse(text, end, &result, sizeof result);
    return result;
}

double strtod(const char *text, char **end) {
    double result;
    parse(text, end, &result, sizeof result);
    return result;
}

long double strtold(const char *text, char **end) {
    long double result;
    parse(text, end, &result, sizeof result);
    return result;
}

double atof(const char *text) { return strtod(text, 0); }
