/* Code and constants fill ITCM from its start. All that changes is in the records of layout.h. */
ENTRY(vectors)
MEMORY { ITCM (rx) : ORIGIN = 0, LENGTH = 32K }
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.*) *(.rodata .rodata.*) } > ITCM
    .data : { *(.data .data.* .bss .bss.*) } > ITCM
    /DISCARD/ : { *(.ARM.exidx*) *(.comment) }
}
ASSERT(SIZEOF(.data) == 0, "The runtime must keep its variables in the records of layout.h.")
