# A boot sector that enters long mode, turns on the vector registers that the processor has, reads the
# next SECTORS of the disk to 2 MiB, and calls them. The first GiB is mapped to itself.
.code16
    cli
    xor %ax, %ax
    mov %ax, %ds
    mov %ax, %es
    mov $0x1000, %di            # three page tables
    mov $0x3000, %cx
    rep stosb
    movw $0x2003, 0x1000
    movw $0x3003, 0x2000
    mov $0x3000, %di
    mov $0x83, %eax             # a present, writable page of 2 MiB
1:  mov %eax, (%di)
    add $0x200000, %eax
    add $8, %di
    cmp $0x4000, %di
    jne 1b
    mov $2, %al                 # address line 20
    out %al, $0x92
    mov $0x1000, %eax
    mov %eax, %cr3
    mov $0x40620, %eax          # PAE, OSFXSR, OSXMMEXCPT, OSXSAVE
    mov %eax, %cr4
    mov $0xc0000080, %ecx
    rdmsr
    or $0x100, %eax             # long mode
    wrmsr
    lgdt table
    mov $0x80000033, %eax       # paging, protection and the floating-point unit
    mov %eax, %cr0
    ljmp $8, $wide
.code64
wide:
    mov $0xd, %eax
    xor %ecx, %ecx
    cpuid
    and $0xe7, %eax             # x87, SSE, AVX and AVX-512 state
    xor %ecx, %ecx
    xor %edx, %edx
    xsetbv
    mov $0x200000, %edi
    mov $1, %ebx
2:  mov $0x1f2, %dx             # ask the ATA controller for one sector
    mov $1, %al
    out %al, %dx
    lea 0xe0000000(%ebx), %eax
    .rept 4
    inc %dx
    out %al, %dx
    shr $8, %eax
    .endr
    inc %dx
    mov $0x20, %al
    out %al, %dx
3:  in %dx, %al
    and $0x88, %al              # wait until it is not busy, and has data
    cmp $8, %al
    jne 3b
    mov $0x1f0, %dx
    mov $256, %ecx
    rep insw
    inc %ebx
    cmp $SECTORS, %ebx
    jbe 2b
    mov $0x200000, %rsp
    call *%rsp
    ud2                         # with no handlers this is a triple fault, which ends the emulator
.balign 8
segments:
    .quad 0, 0x00209a0000000000
table:
    .word 15
    .long segments
.org 510
    .word 0xaa55
