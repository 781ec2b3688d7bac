/* Classes of wide characters, which are those of ctype.h. */
#include <ctype.h>
#include <string.h>
#include <wctype.h>

int iswalnum(wint_t character) { return isalnum(character); }
int iswalpha(wint_t character) { return isalpha(character); }
int iswblank(wint_t character) { return isblank(character); }
int iswcntrl(wint_t character) { return iscntrl(character); }
int iswdigit(wint_t character) { return isdigit(character); }
int iswgraph(wint_t character) { return isgraph(character); }
int iswlower(wint_t character) { return islower(character); }
int iswprint(wint_t character) { return isprint(character); }
int iswpunct(wint_t character) { return ispunct(character); }
int iswspace(wint_t character) { return isspace(character); }
int iswupper(wint_t character) { return isupper(character); }
int iswxdigit(wint_t character) { return isxdigit(character); }
wint_t towlower(wint_t character) { return tolower(character); }
wint_t towupper(wint_t character) { return toupper(character); }

wctype_t wctype(const char *name) {
    static const struct {
        const char *name;
        wctype_t test;
    } classes[] = {
        {"alnum", isalnum}, {"alpha", isalpha}, {"blank", isblank}, {"cntrl", iscntrl},
        {"digit", isdigit}, {"graph", isgraph}, {"lower", islower}, {"print", isprint},
        {"punct", ispunct}, {"space", isspace}, {"upper", isupper}, {"xdigit", isxdigit},
    };
    for (size_t index = 0; index < sizeof classes / sizeof *classes; index++)
        if (!strcmp(name, classes[index].name)) return classes[index].test;
    return 0;
}

wctrans_t wctrans(const char *name) {
    return !strcmp(name, "tolower") ? tolower : !strcmp(name, "toupper") ? toupper : 0;
}

int iswctype(wint_t character, wctype_t test) { return test && test(character); }
wint_t towctrans(wint_t character, wctrans_t map) {
    return map ? (wint_t)map(character) : character;
}
