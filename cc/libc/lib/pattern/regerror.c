/* The messages for regcomp's and regexec's errors, worded as Linux programs expect them. */
#include <regex.h>
#include <stdio.h>

static const char *const messages[] = {
    [0] = "Success",
    [REG_NOMATCH] = "No match",
    [REG_BADPAT] = "Invalid regular expression",
    [REG_ECOLLATE] = "Invalid collation character",
    [REG_ECTYPE] = "Invalid character class name",
    [REG_EESCAPE] = "Trailing backslash",
    [REG_ESUBREG] = "Invalid back reference",
    [REG_EBRACK] = "Unmatched [, [^, [:, [., or [=",
    [REG_EPAREN] = "Unmatched ( or \\(",
    [REG_EBRACE] = "Unmatched \\{",
    [REG_BADBR] = "Invalid content of \\{\\}",
    [REG_ERANGE] = "Invalid range end",
    [REG_ESPACE] = "Memory exhausted",
    [REG_BADRPT] = "Invalid preceding regular expression",
    [REG_ESIZE] = "Regular expression too big",
};

size_t regerror(int error, const regex_t *regex, char *text, size_t size) {
    (void)regex;
    int known = (size_t)error < sizeof messages / sizeof *messages && messages[error];
    return snprintf(text, size, "%s", known ? messages[error] : "Unknown error") + 1;
}
