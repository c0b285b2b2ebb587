/* Instructions are counted by SysTick, and the stack by how much of a pattern a call overwrites. */
#include "meter.h"

#include "stream/state.h"

#define SYST_CSR (*(volatile uint32_t *)0xE000E010)
#define SYST_RVR (*(volatile uint32_t *)0xE000E014)
#define SYST_CVR (*(volatile uint32_t *)0xE000E018)
#define COUNT_PROCESSOR_CLOCK 5
#define LONGEST UINT32_C(0xFFFFFF)
#define INSTRUCTIONS_A_TICK 40 /* the clock is 25 MHz, and -icount shift=0 gives each one 1 ns */

#define PATTERN UINT32_C(0xA5C3E1F7)
#define PAINTED_WORDS 8192

static Cost *current;

static uint32_t since(uint32_t start) {
    return ((start - SYST_CVR) & LONGEST) * INSTRUCTIONS_A_TICK;
}

pcg_status metered(pcg_status (*call)(void), Cost *cost) {
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    current = cost;
    SYST_RVR = LONGEST;
    SYST_CSR = COUNT_PROCESSOR_CLOCK;
    for (int k = 1; k <= PAINTED_WORDS; k++) top[-k] = PATTERN;

    const uint32_t start = SYST_CVR;
    const pcg_status status = call();
    cost->instructions = since(start);

    int used = PAINTED_WORDS;
    while (used > 0 && top[-used] == PATTERN) used--;
    cost->stack = (uint32_t)used * sizeof *top;
    return status;
}

/* The linker's --wrap sends the library's calls of each stage through here. */
#define WRAP(stage, name, parameters, arguments)        \
    void __real_##name parameters;                      \
    void __wrap_##name parameters;                      \
    void __wrap_##name parameters {                     \
        const uint32_t start = SYST_CVR;                \
        __real_##name arguments;                        \
        current->of_stage[stage] += since(start);       \
    }

WRAP(SHORT_FILTER, pcg_cancel_direct,
     (ShortFilter *state, const float *d, const float *u, int hops, float *e),
     (state, d, u, hops, e))
WRAP(TRANSFORMS, pcg_analyse, (const float *frame, Complex *X), (frame, X))
WRAP(TRANSFORMS, pcg_synthesise, (const Complex *X, float *frame), (X, frame))
WRAP(SUBBAND_FILTERS, pcg_cancel_echoes,
     (Subband *bins, const Complex *D, const Complex *U, Complex *E, int frames),
     (bins, D, U, E, frames))
WRAP(FEATURES, pcg_describe, (Features *state, float powers[ROWS][BANDS], int frames, bool two),
     (state, powers, frames, two))
WRAP(NETWORK, pcg_infer, (Network *network, const float *features), (network, features))
WRAP(REPETITION, pcg_give_back,
     (Repetition *state, const float *power, const float *room, float *gain),
     (state, power, room, gain))
