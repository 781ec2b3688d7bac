/* Parses formulas into trees, differentiates them and evaluates both. The argument multiplies the
 * work. */
#include <ctype.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

struct node {
    char kind; /* an operator, 'x', or '#' for a number */
    union {
        double number;
        struct {
            const struct node *left, *right;
        };
    };
};

static struct node arena[256];
static int used;
static const char *cursor;
static jmp_buf on_error;

static const struct node *make(struct node node) {
    arena[used] = node;
    return &arena[used++];
}

static const struct node *number(double value) { return make((struct node){'#', .number = value}); }

static const struct node *operation(char kind, const struct node *left, const struct node *right) {
    if (kind == '*' && left->kind == '#' && left->number == 1) return right;
    if (kind == '+' && right->kind == '#' && right->number == 0) return left;
    return make((struct node){kind, .left = left, .right = right});
}

static char accept(char first, char second) {
    while (isspace(*cursor)) cursor++;
    return *cursor == first || *cursor == second ? *cursor++ : 0;
}

static const struct node *sum(void);

/* factor = "x" | "-" factor | "(" sum ")" | digits */
static const struct node *factor(void) {
    if (accept('x', 'X')) return make((struct node){'x'});
    if (accept('-', '-')) return operation('*', factor(), number(-1));
    if (accept('(', '[')) {
        const struct node *inner = sum();
        if (!accept(')', ']')) longjmp(on_error, 1);
        return inner;
    }
    if (!isdigit(*cursor)) longjmp(on_error, 1);
    int value = 0;
    while (isdigit(*cursor)) value = value * 10 + *cursor++ - '0';
    return number(value);
}

/* product = factor { ("*" | "/") factor } */
static const struct node *product(void) {
    const struct node *tree = factor();
    for (char kind; (kind = accept('*', '/'));) tree = operation(kind, tree, factor());
    return tree;
}

/* sum = product { ("+" | "-") product } */
static const struct node *sum(void) {
    const struct node *tree = product();
    for (char kind; (kind = accept('+', '-'));) tree = operation(kind, tree, product());
    return tree;
}

static const struct node *derivative(const struct node *tree) {
    if (tree->kind == '#' || tree->kind == 'x') return number(tree->kind == 'x');
    const struct node *left = derivative(tree->left), *right = derivative(tree->right);
    if (tree->kind == '+' || tree->kind == '-') return operation(tree->kind, left, right);
    left = operation('*', left, tree->right);
    right = operation('*', right, tree->left);
    if (tree->kind == '*') return operation('+', left, right);
    const struct node *square = operation('*', tree->right, tree->right);
    return operation('/', operation('-', left, right), square);
}

static double evaluate(const struct node *tree, double x) {
    switch (tree->kind) {
    case '#': return tree->number;
    case 'x': return x;
    case '+': return evaluate(tree->left, x) + evaluate(tree->right, x);
    case '-': return evaluate(tree->left, x) - evaluate(tree->right, x);
    case '*': return evaluate(tree->left, x) * evaluate(tree->right, x);
    default: return evaluate(tree->left, x) / evaluate(tree->right, x);
    }
}

/* Newton's method, from 1. */
static double solve(const char *formula) {
    used = 0;
    cursor = formula;
    const struct node *tree = sum(), *slope = derivative(tree);
    double x = 1;
    for (int step = 0; step < 6; step++) x -= evaluate(tree, x) / evaluate(slope, x);
    return x;
}

static void report(const char *formula, int rounds) {
    if (setjmp(on_error)) {
        printf("%s: error at column %d\n", formula, (int)(cursor - formula) + 1);
        return;
    }
    for (int round = 1; round < rounds; round++) solve(formula);
    printf("%s: zero at %.12f\n", formula, solve(formula));
}

int main(int argc, char **argv) {
    static const char *const formulas[] = {"x*x - 2", "1 + 1/x - x",
                                           "(x + 3) * [x*x*x - 5] / (12 - -x)", "2 * (x + "};
    for (int index = 0; index < 4; index++) report(formulas[index], argc > 1 ? atoi(argv[1]) : 1);
}

/* expect
output:
x*x - 2: zero at 1.414213562373
1 + 1/x - x: zero at 1.618033988750
(x + 3) * [x*x*x - 5] / (12 - -x): zero at 1.709975946781
2 * (x + : error at column 10
*/
