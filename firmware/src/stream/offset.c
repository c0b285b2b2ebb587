/* A converter's DC offset, found and removed as the sound arrives. */
#include "state.h"

/* Centre both channels of hop number hops, in place. gain is the path's at 0 Hz. */
void pcg_remove_offsets(Offsets *state, float *const hop[2], int hops, float gain) {
    float *mean = state->mean, *variance = state->variance, *found = state->found;
    const float count = (float)mini(hops, OFFSET_MEMORY);
    for (int c = 0; c < 2; c++) {
        float rise = 0, power = 0; /* summed about the mean, so a large offset costs no digits */
        for (int n = 0; n < HOP; n++) rise += hop[c][n] - mean[c];
        mean[c] += rise / HOP / count;
        for (int n = 0; n < HOP; n++) power += square(hop[c][n] - mean[c]);
        variance[c] += (power / HOP - variance[c]) / count;
        const float large = (OFFSET_LARGE_OFFSET + OFFSET_EARLY / count) * sqrtf(variance[c]);
        if (fabsf(mean[c]) > large)
            found[c] = fabsf(mean[c]);
        else if (fabsf(mean[c]) < found[c] / 2) /* it has gone; a louder sound would only hide it */
            found[c] = 0;
    }
    for (int c = 0; c < 2; c++) {
        float target = found[0] > 0 || found[1] > 0 ? mean[c] : 0;
        if (c == 0 && found[0] == 0) /* only what the reference's offset explains */
            target = minf(maxf(target, minf(gain * mean[1], 0)), maxf(gain * mean[1], 0));
        const float start = hops > 1 ? state->removed[c] : target, slope = (target - start) / HOP;
        for (int n = 0; n < HOP; n++) hop[c][n] -= start + slope * (float)(n + 1);
        state->removed[c] = target;
    }
}
