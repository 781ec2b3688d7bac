/* What the functions that read numbers share. */

#define NOT_A_DIGIT 36U

/* The value of a digit in any base up to 36. */
static inline unsigned digit_value(int character) {
    if ((unsigned)character - '0' < 10) return character - '0';
    unsigned letter = (unsigned)(character | 0x20) - 'a';
    return letter < 26 ? letter + 10 : NOT_A_DIGIT;
}
