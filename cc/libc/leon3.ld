/* The layout of -qbsp=leon3: everything in RAM, the heap above it, and the stack at the top. */
ENTRY(_start)

MEMORY
{
    RAM (rwx) : ORIGIN = DEFINED(__ram_start) ? __ram_start : 0x40000000,
                LENGTH = DEFINED(__ram_size) ? __ram_size : 128M
}

SECTIONS
{
    .text : { KEEP(*(.text.trap_table)) *(.text .text.*) } > RAM
    PROVIDE(etext = .); PROVIDE(_etext = .);
    .rodata : { *(.rodata .rodata.*) } > RAM
    .init_array : ALIGN(4) {
        __preinit_array_start = .; KEEP(*(.preinit_array)) __preinit_array_end = .;
        __init_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*))) KEEP(*(.init_array))
        __init_array_end = .;
        __fini_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*))) KEEP(*(.fini_array))
        __fini_array_end = .;
    } > RAM
    .data : { *(.data .data.*) } > RAM
    .noinit (NOLOAD) : { *(.noinit .noinit.*) } > RAM

    /* The one thread uses the image of the thread-local variables itself. */
    .tdata : { *(.tdata .tdata.*) } > RAM
    PROVIDE(edata = .); PROVIDE(_edata = .);
    .tbss : ALIGN(8) { *(.tbss .tbss.*) } > RAM
    .bss : ALIGN(8) {
        __bss_start = .;
        . += SIZEOF(.tbss) ? SIZEOF(.tbss) + ALIGNOF(.tbss) : 0;
        *(.bss .bss.*) *(COMMON)
        . = ALIGN(8);
        _end = .; PROVIDE(end = .);
    } > RAM
}

__stack_top = ORIGIN(RAM) + LENGTH(RAM);
__heap_end = __stack_top - (DEFINED(__stack_size) ? __stack_size : MIN(8M, LENGTH(RAM) / 8));
ASSERT(_end <= __heap_end, "the program leaves no room for its stack")
