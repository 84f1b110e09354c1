/* The addresses are those of keyrig_firmware::layout::stm32l0. The image tools refuse an image that differs. */
MEMORY {
    FLASH : ORIGIN = 0x08000000, LENGTH = 96K
    KEYER : ORIGIN = 0x08018000, LENGTH = 8K
    RAM   : ORIGIN = 0x20000000, LENGTH = 20K
}

SECTIONS {
    .keyer : { KEEP(*(.keyer)) } > KEYER
} INSERT AFTER .got;
