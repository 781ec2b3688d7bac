/* Preparing a context to call a function on a stack of its own. */
#define _GNU_SOURCE
#include <stdarg.h>
#include <string.h>
#include <ucontext.h>

#define ARGUMENTS_IN_REGISTERS 6
/* The word of a frame at which the arguments start. Those in registers have a place there too. */
#define FIRST_ARGUMENT 17

void __start_context(void);

void makecontext(ucontext_t *context, void (*function)(void), int count, ...) {
    int words = FIRST_ARGUMENT + (count > ARGUMENTS_IN_REGISTERS ? count : ARGUMENTS_IN_REGISTERS);
    unsigned long top = (unsigned long)context->uc_stack.ss_sp + context->uc_stack.ss_size;
    greg_t *frame = (greg_t *)((top - 4 * words) & -8UL), *registers = context->uc_mcontext.gregs;
    va_list arguments;
    va_start(arguments, count);
    for (int index = 0; index < count; index++) {
        greg_t argument = frame[FIRST_ARGUMENT + index] = va_arg(arguments, greg_t);
        if (index < ARGUMENTS_IN_REGISTERS) registers[REG_O0 + index] = argument;
    }
    va_end(arguments);
    registers[REG_PC] = (greg_t)__start_context;
    registers[REG_O6] = (greg_t)frame;
    /* A frame pointer of 0 ends a backtrace. */
    memset(context->__window, 0, sizeof context->__window);
    context->__window[0] = (unsigned long)function;
    context->__window[1] = (unsigned long)context->uc_link;
}
