/* printf's floating-point conversions.

   A binary fraction has a finite decimal expansion: m / 2^k is m * 5^k / 10^k. All its digits are
   computed and then rounded, so the output is exact at any precision. */
#include "../runtime/limbs.h"
#include "../wide/wide.h"
#include "format.h"
#include <fenv.h>
#include <string.h>

#define BILLION 1000000000
/* The smallest long doubles have 11,563 significant digits. */
#define MOST_GROUPS 1290

/* The value 0.digits times the base to the power `point`. There are no trailing zeros. */
struct numeral {
    char *digits;
    int count, point;
    int negative;
    char storage[9 * MOST_GROUPS];
};

/* An integer in base one billion, least significant group first. */
struct decimal {
    int count;
    uint32_t groups[MOST_GROUPS];
};

static void multiply(struct decimal *number, uint32_t factor, uint32_t carry) {
    for (int index = 0; index < number->count; index++) {
        uint64_t product = (uint64_t)number->groups[index] * factor + carry;
        carry = __divide_words(product >> 32, product, BILLION);
        number->groups[index] = (uint32_t)product - carry * BILLION;
    }
    for (; carry; carry /= BILLION) number->groups[number->count++] = carry % BILLION;
}

static void drop_trailing_zeros(struct numeral *numeral) {
    while (numeral->count && numeral->digits[numeral->count - 1] == '0') numeral->count--;
}

static void expand_decimal(struct numeral *numeral, const struct wide *value) {
    struct decimal number;
    number.count = 0;
    int limbs = WIDE_LIMBS;
    while (!value->limbs[limbs - 1]) limbs--;
    for (int index = 0; index < limbs; index++) {
        multiply(&number, 1 << 16, value->limbs[index] >> 16);
        multiply(&number, 1 << 16, value->limbs[index] & 0xffff);
    }
    int twos = value->exponent - 32 * limbs;
    for (int left = twos; left > 0; left -= 31) multiply(&number, 1U << (left < 31 ? left : 31), 0);
    for (int left = -twos; left > 0; left -= LIMB_FIVES)
        multiply(&number, __powers_of_five[left < LIMB_FIVES ? left : LIMB_FIVES], 0);

    char *end = numeral->storage + 9 * number.count, *next = end;
    for (int index = 0; index < number.count; index++) {
        uint32_t group = number.groups[index];
        for (int digit = 0; digit < 9; digit++, group /= 10) *--next = '0' + group % 10;
    }
    while (*next == '0') next++;
    numeral->digits = next;
    numeral->count = end - next;
    numeral->point = numeral->count + (twos < 0 ? twos : 0);
    drop_trailing_zeros(numeral);
}

/* The digits of 1.xxx in base sixteen, as '0' plus their values. */
static void expand_hexadecimal(struct numeral *numeral, const struct wide *value) {
    numeral->count = 32;
    for (int index = 0; index < numeral->count; index++) {
        int nibble = 0;
        for (int bit = index ? 4 * index - 3 : 0; bit <= 4 * index; bit++)
            nibble = nibble << 1 | (value->limbs[bit / 32] >> (31 - bit % 32) & 1);
        numeral->digits[index] = '0' + nibble;
    }
    drop_trailing_zeros(numeral);
}

static int rounds_up(const struct numeral *numeral, int kept, int base) {
    int direction = fegetround();
    if (direction != FE_TONEAREST)
        return direction == (numeral->negative ? FE_DOWNWARD : FE_UPWARD);
    if (kept < 0) return 0;
    int excess = numeral->digits[kept] - '0' - base / 2;
    return excess ? excess > 0
                  : kept + 1 < numeral->count || (kept && numeral->digits[kept - 1] & 1);
}

/* Rounds to `place` + `more` leading digits. The sum may be negative or not fit an int. */
static void round_numeral(struct numeral *numeral, int place, int more, int base) {
    if (!numeral->count || more >= numeral->count - place) return;
    int kept = place + more, up = rounds_up(numeral, kept, base);
    numeral->count = kept < 0 ? 0 : kept;
    if (!up) {
        drop_trailing_zeros(numeral);
        return;
    }
    while (numeral->count && numeral->digits[numeral->count - 1] == '0' + base - 1)
        numeral->count--;
    if (numeral->count) {
        numeral->digits[numeral->count - 1]++;
    } else {
        numeral->digits[numeral->count++] = '1';
        numeral->point += kept < 0 ? 1 - kept : 1;
    }
}

/* Emits `count` digits from position `first`. Outside the numeral they are zeros. */
static void emit_digits(struct sink *sink, const struct numeral *numeral, int first, int count) {
    int leading = first >= 0 ? 0 : -first < count ? -first : count;
    __emit_repeated(sink, '0', leading);
    first += leading, count -= leading;
    int present = numeral->count - first < count ? numeral->count - first : count;
    if (present > 0) __emit(sink, numeral->digits + first, present);
    __emit_repeated(sink, '0', present > 0 ? count - present : count);
}

/* Emits a field with the radix point after `point` digits, and `decimals` after that. */
static void emit_number(struct sink *sink, const struct conversion *conversion, const char *prefix,
                        const struct numeral *numeral, int point, int decimals,
                        const char *suffix) {
    int whole = point > 0 ? point : 1, has_point = decimals || conversion->flags & ALTERNATE;
    size_t suffix_length = strlen(suffix);
    int after =
        __begin_field(sink, conversion, prefix, suffix_length + whole + has_point + decimals);
    emit_digits(sink, numeral, point - whole, whole);
    __emit(sink, ".", has_point);
    emit_digits(sink, numeral, point, decimals);
    __emit(sink, suffix, suffix_length);
    __emit_repeated(sink, ' ', after);
}

#define EXPONENT_SIZE 8

static char *spell_exponent(char buffer[EXPONENT_SIZE], char letter, int exponent,
                            int least_digits) {
    char *next = buffer + EXPONENT_SIZE;
    *--next = 0;
    for (int rest = exponent < 0 ? -exponent : exponent; least_digits-- > 0 || rest; rest /= 10)
        *--next = '0' + rest % 10;
    *--next = exponent < 0 ? '-' : '+';
    *--next = letter;
    return next;
}

static void format_decimal(struct sink *sink, const struct conversion *conversion,
                           struct numeral *numeral, int upper_case) {
    int style = conversion->letter | 0x20;
    int decimals = conversion->precision < 0 ? 6 : conversion->precision;
    if (style == 'g' && decimals) decimals--;
    round_numeral(numeral, style == 'f' ? numeral->point : 1, decimals, 10);

    int exponent = numeral->point - 1;
    int fixed = style == 'f' || (style == 'g' && exponent >= -4 && exponent <= decimals);
    int point = fixed ? numeral->point : 1;
    if (style == 'g' && conversion->flags & ALTERNATE) decimals -= point - 1;
    else if (style == 'g') decimals = numeral->count > point ? numeral->count - point : 0;

    char buffer[EXPONENT_SIZE];
    const char *suffix = fixed ? "" : spell_exponent(buffer, upper_case ? 'E' : 'e', exponent, 2);
    emit_number(sink, conversion, sign_for(conversion, numeral->negative), numeral, point, decimals,
                suffix);
}

static void format_hexadecimal(struct sink *sink, const struct conversion *conversion,
                               struct numeral *numeral, int exponent, int upper_case) {
    int decimals = conversion->precision;
    if (decimals >= 0) round_numeral(numeral, 1, decimals, 16);
    else decimals = numeral->count ? numeral->count - 1 : 0;
    for (int index = 0; index < numeral->count; index++)
        if (numeral->digits[index] > '9')
            numeral->digits[index] += (upper_case ? 'A' : 'a') - '9' - 1;

    char buffer[EXPONENT_SIZE], prefix[4] = {*sign_for(conversion, numeral->negative)};
    memcpy(prefix + (*prefix != 0), upper_case ? "0X" : "0x", 2);
    emit_number(sink, conversion, prefix, numeral, 1, decimals,
                spell_exponent(buffer, upper_case ? 'P' : 'p', exponent, 1));
}

void __format_float(struct sink *sink, struct conversion *conversion, const void *bits,
                    size_t size) {
    struct wide value = __wide_load(bits, size);
    int upper_case = conversion->letter < 'a', nonzero = value.kind == WIDE_FINITE;
    if (value.kind > WIDE_FINITE) {
        conversion->flags &= ~ZERO_PADDED;
        int after = __begin_field(sink, conversion, sign_for(conversion, value.negative), 3);
        __emit(sink, (value.kind == WIDE_NAN ? "nanNAN" : "infINF") + 3 * upper_case, 3);
        __emit_repeated(sink, ' ', after);
        return;
    }
    struct numeral numeral;
    numeral.digits = numeral.storage;
    numeral.count = 0;
    numeral.point = 1;
    numeral.negative = value.negative;
    if ((conversion->letter | 0x20) == 'a') {
        if (nonzero) expand_hexadecimal(&numeral, &value);
        format_hexadecimal(sink, conversion, &numeral, nonzero ? value.exponent - 1 : 0,
                           upper_case);
    } else {
        if (nonzero) expand_decimal(&numeral, &value);
        format_decimal(sink, conversion, &numeral, upper_case);
    }
}
