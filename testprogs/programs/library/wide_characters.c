/* UTF-8 conversions, wide strings, and wide input and output. */
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <uchar.h>
#include <wchar.h>
#include <wctype.h>

int main(void) {
    setlocale(LC_ALL, "C.UTF-8");
    wchar_t text[40], *end;
    size_t length = mbstowcs(text, "aé€😀", 40);
    printf("%zu %x %x %x %zu [%ls|%.4ls|%4lc]\n", length, text[1], text[2], text[3],
           wcstombs(0, text, 0), text, text, L'é');
    printf("%d %d %d %d\n", mblen("\xc0\x80", 2), mblen("\xed\xa0\x80", 3), mblen("\xe2\x82", 2),
           mblen("", 1));

    mbstate_t state = {0};
    char16_t high, low;
    int first = mbrtoc16(&high, "\xf0\x9f", 2, &state),
        second = mbrtoc16(&high, "\x98\x80", 2, &state);
    int third = mbrtoc16(&low, "x", 1, &state);
    char bytes[8] = "";
    c16rtomb(bytes, high, &state);
    c16rtomb(bytes, low, &state);
    printf("%d %d %d %x %x %s\n", first, second, third, high, low, bytes);

    int count = swprintf(text, 40, L"é%4ls|%.1s|%5.1f", L"€", "éa", 2.25);
    printf("%d %ls ", count, text);
    printf("%d\n", swprintf(text, 3, L"%d", 123));
    int number, used;
    count = swscanf(L"€ 12 éèa", L"€%d %2ls%n", &number, text, &used);
    printf("%d %d %ls %d\n", count, number, text, used);
    double value = wcstod(L" 1.5e1é", &end);
    printf("%g %ls %ls %d\n", value, end, wcsstr(L"abcabd", L"abd"),
           !!iswctype(L'7', wctype("digit")));

    FILE *file = fopen("wide", "w+");
    fwprintf(file, L"%d€\nz", 5);
    rewind(file);
    ungetwc(fgetwc(file), file);
    printf("%d %ls", fwide(file, 0) > 0, fgetws(text, 40, file));
    fclose(file);
    remove("wide");
}

/* expect
output:
4 e9 20ac 1f600 10 [aé€😀|aé|  é]
-1 -1 -1 0
-2 2 -3 d83d de00 😀
13 é   €|é|  2.2 -1
2 12 éè 7
15 é abd 1
1 5€
*/
