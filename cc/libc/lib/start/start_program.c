/* Runs the constructors, then main. */
#include <stdlib.h>

typedef void constructor(int argc, char **argv, char **environment);

extern constructor *const __preinit_array_start[], *const __preinit_array_end[];
extern constructor *const __init_array_start[], *const __init_array_end[];

int main(int argc, char **argv, char **environment);

char **__environ;
extern char **environ __attribute__((__weak__, __alias__("__environ")));
const char *__program_name = "";

/* `stack` holds argc, the arguments, a null pointer, the environment and another null pointer. */
_Noreturn void __start_program(long *stack) {
    int argc = stack[0];
    char **argv = (char **)(stack + 1);
    __environ = argv + argc + 1;
    if (argc > 0) __program_name = argv[0];
    for (constructor *const *next = __preinit_array_start; next < __preinit_array_end; next++)
        (*next)(argc, argv, __environ);
    for (constructor *const *next = __init_array_start; next < __init_array_end; next++)
        (*next)(argc, argv, __environ);
    exit(main(argc, argv, __environ));
}
