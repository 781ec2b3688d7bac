/* The layout for -Ttext and its kin, and for scripts that have no SECTIONS. */
SECTIONS
{
    . = 0x10000;
    .text : { PROVIDE(__executable_start = .); *(.text .text.*) KEEP(*(.init .fini)) }
    PROVIDE(_etext = .); PROVIDE(etext = .);
    .rodata : { *(.rodata .rodata.*) }

    . = ALIGN(CONSTANT(MAXPAGESIZE));
    .preinit_array : {
        PROVIDE(__preinit_array_start = .); KEEP(*(.preinit_array)) PROVIDE(__preinit_array_end = .);
    }
    .init_array : {
        PROVIDE(__init_array_start = .);
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*))) KEEP(*(.init_array))
        PROVIDE(__init_array_end = .);
    }
    .fini_array : {
        PROVIDE(__fini_array_start = .);
        KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*))) KEEP(*(.fini_array))
        PROVIDE(__fini_array_end = .);
    }
    .data : { *(.data .data.*) }
    /* The one thread uses the image of the thread-local variables itself. */
    .tdata : { *(.tdata .tdata.*) }
    PROVIDE(_edata = .); PROVIDE(edata = .); PROVIDE(__bss_start = .);
    .tbss : { *(.tbss .tbss.*) }
    .bss : { . += SIZEOF(.tbss) ? SIZEOF(.tbss) + ALIGNOF(.tbss) : 0; *(.bss .bss.*) *(COMMON) }
    . = ALIGN(8);
    PROVIDE(_end = .); PROVIDE(end = .);
}
