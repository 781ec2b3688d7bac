/* The tables that the macros of glibc's ctype.h index, with values from -128 to 255. */
#include <ctype.h>

#define BELOW_ZERO 128

static unsigned short classes[BELOW_ZERO + 256];
static int lower_case[BELOW_ZERO + 256], upper_case[BELOW_ZERO + 256];

static const unsigned short *class_table = classes + BELOW_ZERO;
static const int *lower_table = lower_case + BELOW_ZERO, *upper_table = upper_case + BELOW_ZERO;

__attribute__((__constructor__(101))) static void fill_tables(void) {
    /* In the order of glibc's bits. */
    static int (*const tests[])(int) = {isupper, islower, isalpha, isdigit, isxdigit, isspace,
                                        isprint, isgraph, isblank, iscntrl, ispunct,  isalnum};
    for (int character = -BELOW_ZERO; character < 256; character++) {
        lower_case[BELOW_ZERO + character] = tolower(character);
        upper_case[BELOW_ZERO + character] = toupper(character);
        for (unsigned bit = 0; bit < sizeof tests / sizeof *tests; bit++)
            classes[BELOW_ZERO + character] |= (tests[bit](character) != 0) << bit;
    }
}

const unsigned short **__ctype_b_loc(void) { return &class_table; }
const int **__ctype_tolower_loc(void) { return &lower_table; }
const int **__ctype_toupper_loc(void) { return &upper_table; }
