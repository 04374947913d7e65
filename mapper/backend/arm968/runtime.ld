/* Code and constants fill ITCM from its start. All that changes is in the records of layout.h.
 * The build lists the program's steps in steps.ld. */
ENTRY(vectors)
SECTIONS {
    .text 0 : {
        KEEP(*(.vectors)) *(.text .text.*) *(.rodata .rodata.*)
        . = ALIGN(4);
        steps = .;
        INCLUDE steps.ld
    }
    .data : { *(.data .data.* .bss .bss.*) }
    /DISCARD/ : { *(.ARM.exidx*) *(.comment) }
}
ASSERT(SIZEOF(.data) == 0, "The runtime must keep its variables in the records of layout.h.")
