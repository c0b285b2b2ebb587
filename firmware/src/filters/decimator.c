/* A linear-phase low-pass filter at 2 kHz, worked out only for the samples that are kept. */
#include "../common/kernels.h"
#include "../generated/tables.h"

static const float *low_pass(int factor) {
    switch (factor) {
        case 1: return LOW_PASS_1;
        case 2: return LOW_PASS_2;
        case 4: return LOW_PASS_4;
        case 12: return LOW_PASS_12;
        default: return NULL;
    }
}

pcg_status pcg_decimator_init(pcg_decimator *decimator, int32_t rate) {
    if (!decimator) return PCG_NULL_POINTER;
    if (rate % PCG_RATE || !low_pass((int)(rate / PCG_RATE))) return PCG_BAD_SETTING;
    memset(decimator, 0, sizeof *decimator);
    decimator->factor = (int)(rate / PCG_RATE);
    return PCG_OK;
}

pcg_status pcg_decimate(pcg_decimator *decimator, const float *input, float *output) {
    if (!decimator || !input || !output) return PCG_NULL_POINTER;
    const int factor = decimator->factor;
    const float *h = low_pass(factor);
    if (!h) return PCG_NOT_INITIALISED;
    const int kept = factor > 1 ? 2 * PCG_DECIMATOR_DELAY * factor : 0, count = PCG_FRAME * factor;
    float *line = decimator->line;
    pcg_status status = PCG_OK;
    for (int n = 0; n < count; n++) line[kept + n] = repaired(input[n], 0, &status);
    for (int n = 0; n < PCG_FRAME; n++)
        output[n] = clip(pcg_dot(h, line + n * factor, kept + 1), 1);
    for (int n = 0; n < kept; n++) line[n] = line[count + n];
    return status;
}
