/* Most of what firmware asks of a script. */
OUTPUT_ARCH(sparc)
ENTRY(reset)
STACK = DEFINED(STACK) ? STACK : 1K;

MEMORY { rom (rx) : ORIGIN = 0x1000, LENGTH = 4K
         ram (w!x) : org = 0x40000000, l = 64K }
REGION_ALIAS("code", rom)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(EXCLUDE_FILE(*1.o) .text*) *(.text*) . = ALIGN(16); } > code =0xeeff
    .table : { LONG(count) SHORT(2) BYTE(3) . = 8; KEEP(*(SORT(.table.*))) table_end = .; } > rom
    .data : ALIGN(8) { data_start = .; *(.data) } > ram AT> rom
    data_load = LOADADDR(.data); count = (table_end - ADDR(.table) - 8) / 4;
    .tdata : { *(.tdata) } > ram AT> rom
    .tbss : { *(.tbss) } > ram
    .bss (NOLOAD) : { *(.bss) *(COMMON) . += STACK; PROVIDE(stack_top = .); } > ram
    PROVIDE(unused = missing);
    /DISCARD/ : { *(.junk) }
}
ASSERT(SIZEOF(.data) <= 8, "too many variables")
