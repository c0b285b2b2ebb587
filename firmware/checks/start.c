/* What a Cortex-M4F needs before the C library's start-up code, on QEMU's mps2-an386. */
#include <stdint.h>
#include <stdlib.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define FPU_FULL_ACCESS (UINT32_C(0xF) << 20)
#define END_OF_RAM 0x20400000
#define FAULTED 70 /* an exit status */

void _start(void);

static void reset(void) {
    CPACR |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void) { _Exit(FAULTED); }

__attribute__((section(".vectors"), used)) static const struct {
    uintptr_t stack;
    void (*reset)(void), (*non_maskable_interrupt)(void), (*hard_fault)(void);
} vectors = {END_OF_RAM, reset, fault, fault};
