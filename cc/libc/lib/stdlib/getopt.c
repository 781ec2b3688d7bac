/* Command-line options. As on Linux, options may follow operands unless the list of letters begins
   with '+'; the operands are moved to the end. */
#include <getopt.h>
#include <stdio.h>
#include <string.h>

char *optarg;
int optind = 1, opterr = 1, optopt;

static char *cluster; /* the letters left in the word at optind */

struct command {
    int count;
    char *const *words;
    const char *letters;
    int quiet;
};

static int is_option(const char *word) { return word[0] == '-' && word[1]; }

static int complain(const struct command *command, int result, const char *format,
                    const char *name) {
    if (opterr && !command->quiet) fprintf(stderr, format, command->words[0], name);
    return command->quiet ? result : '?';
}

static int short_option(const struct command *command) {
    char name[2] = {*cluster++};
    const char *found = *name == ':' ? 0 : strchr(command->letters, *name);
    int takes_argument = found && found[1] == ':';
    if (takes_argument && *cluster) optarg = cluster;
    if (takes_argument || !*cluster) {
        cluster = 0;
        optind++;
    }
    optopt = (unsigned char)*name;
    if (!found) return complain(command, '?', "%s: invalid option -- '%s'\n", name);
    if (takes_argument && !optarg && found[2] != ':') {
        if (optind >= command->count)
            return complain(command, ':', "%s: option requires an argument -- '%s'\n", name);
        optarg = command->words[optind++];
    }
    return optopt;
}

static int long_option(const struct command *command, const struct option *options, int *index) {
    char *name = command->words[optind++] + 2;
    size_t length = strcspn(name, "=");
    const struct option *found = 0;
    int matches = 0;
    for (const struct option *option = options; option->name; option++) {
        if (strncmp(option->name, name, length)) continue;
        found = option;
        matches = option->name[length] ? matches + 1 : 1;
        if (!option->name[length]) break;
    }
    optopt = 0;
    if (!found) return complain(command, '?', "%s: unrecognized option '--%s'\n", name);
    if (matches > 1) return complain(command, '?', "%s: option '--%s' is ambiguous\n", name);
    optopt = found->val;
    if (name[length]) {
        if (found->has_arg == no_argument)
            return complain(command, '?', "%s: option '--%s' doesn't allow an argument\n",
                            found->name);
        optarg = name + length + 1;
    } else if (found->has_arg == required_argument) {
        if (optind >= command->count)
            return complain(command, ':', "%s: option '--%s' requires an argument\n", found->name);
        optarg = command->words[optind++];
    }
    if (index) *index = found - options;
    if (!found->flag) return found->val;
    *found->flag = found->val;
    return 0;
}

/* Moves the words consumed since `option` in front of the operands that start at `operands`. */
static void move_before_operands(char **words, int operands, int option) {
    for (; option < optind; option++, operands++) {
        char *word = words[option];
        memmove(words + operands + 1, words + operands, (option - operands) * sizeof *words);
        words[operands] = word;
    }
    optind = operands;
}

int getopt_long(int count, char *const words[], const char *letters, const struct option *options,
                int *index) {
    int in_order = *letters == '+';
    struct command command = {count, words, letters + in_order, letters[in_order] == ':'};
    if (!optind) optind = 1, cluster = 0;
    optarg = 0;

    int operands = optind, option = optind, result = -1;
    while (!in_order && option < count && !is_option(words[option])) option++;
    if (option >= count || !is_option(words[option])) return -1;
    optind = option;
    if (!strcmp(words[option], "--")) {
        optind++;
    } else if (options && words[option][1] == '-') {
        result = long_option(&command, options, index);
    } else {
        if (!cluster) cluster = words[option] + 1;
        result = short_option(&command);
    }
    if (option > operands) move_before_operands((char **)words, operands, option);
    return result;
}

int getopt(int count, char *const words[], const char *letters) {
    return getopt_long(count, words, letters, 0, 0);
}
