/* Classes of characters. Any value is accepted; only ASCII has classes. */
#include <ctype.h>

#define BETWEEN(character, first, last) ((unsigned)(character) - (first) <= (last) - (first))
#define CASE_BIT ('a' - 'A')

int isalpha(int character) { return BETWEEN(character | CASE_BIT, 'a', 'z'); }
int isdigit(int character) { return BETWEEN(character, '0', '9'); }
int islower(int character) { return BETWEEN(character, 'a', 'z'); }
int isupper(int character) { return BETWEEN(character, 'A', 'Z'); }
int isgraph(int character) { return BETWEEN(character, '!', '~'); }
int isprint(int character) { return BETWEEN(character, ' ', '~'); }
int isascii(int character) { return BETWEEN(character, 0, 127); }
int isalnum(int character) { return isalpha(character) || isdigit(character); }
int isblank(int character) { return character == ' ' || character == '\t'; }
int iscntrl(int character) { return BETWEEN(character, 0, 31) || character == 127; }
int ispunct(int character) { return isgraph(character) && !isalnum(character); }
int isspace(int character) { return character == ' ' || BETWEEN(character, '\t', '\r'); }
int isxdigit(int character) {
    return isdigit(character) || BETWEEN(character | CASE_BIT, 'a', 'f');
}
int tolower(int character) { return isupper(character) ? character + CASE_BIT : character; }
int toupper(int character) { return islower(character) ? character - CASE_BIT : character; }
int toascii(int character) { return character & 127; }
