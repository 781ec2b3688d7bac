/* A compiled regular expression: a program for a machine that can take several paths at once. */
#pragma once
#include <regex.h>

enum operation {
    /* Each of these takes one character. */
    OP_CHARACTER, /* the operand; in lower case if case is ignored */
    OP_ANY,
    OP_SET,   /* the operand is where in the pattern the bracket expression starts */
    OP_CLASS, /* the operand is the letter of \w, \W, \s or \S */

    OP_REFERENCE, /* takes what the group with the operand's number took */
    OP_ASSERT,    /* the operand is ^ or $, or what follows the backslash of \<, \b and the like */
    OP_SAVE,      /* notes the position in a slot: twice a group's number, plus 1 for its end */
    OP_MATCH,

    /* Their operands are distances. */
    OP_JUMP,
    OP_TRY,  /* prefers the next instruction, and else jumps */
    OP_LOOP, /* prefers to jump back, and else goes on */
};

typedef struct __regex_instruction {
    enum operation operation;
    int operand;
    unsigned ascii[4]; /* for OP_SET, a bit for each ASCII character that it takes */
} instruction;
