/* What exit does, as hooks, so that a program links only the parts it uses. */

extern void (*__run_exit_handlers)(void);
extern void (*__flush_streams)(void);
