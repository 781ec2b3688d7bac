/* A stack machine that runs a program for the lengths of Collatz sequences.
   The argument multiplies the work. */
#include <stdio.h>
#include <stdlib.h>

enum opcode { PUSH, LOAD, STORE, ADD, MULTIPLY, HALVE, AND, LESS, JUMP, JUMP_IF_ZERO, CALL, RETURN, HALT };

struct instruction {
    unsigned char opcode;
    short operand;
};

enum { START, LIMIT, TOTAL, VALUE, VARIABLES };
enum { MAIN_LOOP = 0, DONE = 12, WALK = 14, EVEN = 33, WALKED = 37 };

static const struct instruction program[] = {
    [MAIN_LOOP] = {LOAD, START}, {LOAD, LIMIT}, {LESS}, {JUMP_IF_ZERO, DONE},
    {LOAD, START}, {STORE, VALUE}, {CALL, WALK},
    {LOAD, START}, {PUSH, 1}, {ADD}, {STORE, START}, {JUMP, MAIN_LOOP},
    [DONE] = {LOAD, TOTAL}, {HALT},
    [WALK] = {PUSH, 1}, {LOAD, VALUE}, {LESS}, {JUMP_IF_ZERO, WALKED},
    {LOAD, TOTAL}, {PUSH, 1}, {ADD}, {STORE, TOTAL},
    {LOAD, VALUE}, {PUSH, 1}, {AND}, {JUMP_IF_ZERO, EVEN},
    {LOAD, VALUE}, {PUSH, 3}, {MULTIPLY}, {PUSH, 1}, {ADD}, {STORE, VALUE}, {JUMP, WALK},
    [EVEN] = {LOAD, VALUE}, {HALVE}, {STORE, VALUE}, {JUMP, WALK},
    [WALKED] = {RETURN},
};

static int execute(const struct instruction *code, int *variables, long *executed) {
    int stack[16], *top = stack;
    const struct instruction *next = code, *returns[8];
    for (int depth = 0;; ++*executed) {
        int operand = next->operand;
        switch (next++->opcode) {
        case PUSH: *++top = operand; break;
        case LOAD: *++top = variables[operand]; break;
        case STORE: variables[operand] = *top--; break;
        case ADD: top--, *top += top[1]; break;
        case MULTIPLY: top--, *top *= top[1]; break;
        case HALVE: *top /= 2; break;
        case AND: top--, *top &= top[1]; break;
        case LESS: top--, *top = *top < top[1]; break;
        case JUMP: next = code + operand; break;
        case JUMP_IF_ZERO: if (!*top--) next = code + operand; break;
        case CALL: returns[depth++] = next, next = code + operand; break;
        case RETURN: next = returns[--depth]; break;
        case HALT: return *top;
        }
    }
}

int main(int argc, char **argv) {
    int variables[VARIABLES] = {[START] = 1, [LIMIT] = 12 * (argc > 1 ? atoi(argv[1]) : 1)};
    long executed = 0;
    int steps = execute(program, variables, &executed);
    printf("%d steps in %ld instructions\n", steps, executed);
}

/* expect
output:
81 steps in 1551 instructions
*/
