/* What one frame costs on the emulated Cortex-M4F. */
#ifndef METER_H
#define METER_H

#include <stdint.h>

#include "pcglib.h"

enum { SHORT_FILTER, TRANSFORMS, SUBBAND_FILTERS, FEATURES, NETWORK, REPETITION, STAGES };

typedef struct {
    uint32_t stack; /* bytes */
    uint32_t instructions, of_stage[STAGES];
} Cost;

/* Make the call, and write what it cost. */
pcg_status metered(pcg_status (*call)(void), Cost *cost);

#endif
