/* Short and long options, mixed with operands. */
#include <getopt.h>
#include <stdio.h>

int main(int argc, char **argv) {
    static const struct option options[] = {
        {"size", required_argument, 0, 's'}, {"verbose", no_argument, 0, 'v'}, {0}};
    for (int option; (option = getopt_long(argc, argv, ":abo:p::", options, 0)) != -1;)
        printf("%c %s\n", option, optarg ? optarg : "-");
    while (optind < argc) printf("operand %s\n", argv[optind++]);
}

/* expect
arguments: one -ab -ofile two -bo other -p -z --size=3 --verb --size 4 -- -a
output:
a -
b -
o file
b -
o other
p -
? -
s 3
v -
s 4
operand one
operand two
operand -a
*/
