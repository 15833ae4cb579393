/* `edgeemg build` puts the board's MEMORY (BOOT, CODE and RAM) and STACK_BYTES before this. */

/* Named, so that no linker adds a segment of ELF headers for a programmer to write. */
PHDRS
{
    boot PT_LOAD;
    code PT_LOAD;
    copied PT_LOAD;
}

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > BOOT :boot

    .text : {
        *(.text .text.* .rodata .rodata.*)
        . = ALIGN(8);
    } > CODE :code

    /* Lowest in RAM, so that an overflow faults rather than overwriting data. */
    .stack (NOLOAD) : {
        . += STACK_BYTES;
        . = ALIGN(1024);
        image_stack_top = .;
    } > RAM :NONE

    /* Emulators slow down on writes near code, hence the gap. */
    .data : {
        image_copy_start = .;
        *(.ram_code)
        . = ALIGN(1024);
        *(.data .data.*)
        . = ALIGN(8);
        image_copy_end = .;
    } > RAM AT > CODE :copied
    image_copy_source = LOADADDR(.data);
    image_end = LOADADDR(.data) + SIZEOF(.data);

    .bss (NOLOAD) : {
        image_zero_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(8);
        image_zero_end = .;
    } > RAM :NONE

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
