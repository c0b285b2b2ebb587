/* Does this processor, with this compiler, clean a simulated take as pcglib.Stream does?
 *
 * On a board, call reference_error() from your own program, and time it: it cleans 2 s of sound.
 */
#include <math.h>
#include <stdio.h>

#include "pcglib.h"
#include "reference.h"

#define TOLERANCE 1e-5f /* -50 dB: rounding stays well below it */

/* The energy of the difference from the expected output, over the energy of that output. */
static float reference_error(void) {
    static pcg_stream stream;
    float error = 0, energy = 0;
    if (pcg_stream_init(&stream, pcg_defaults(2)) != PCG_OK) return INFINITY;
    for (size_t k = 0; k < sizeof EXPECTED / sizeof *EXPECTED; k++) {
        float primary[PCG_FRAME], reference[PCG_FRAME], cleaned[PCG_FRAME];
        for (int n = 0; n < PCG_FRAME; n++) {
            primary[n] = PRIMARY[k][n] / 32768.0f;
            reference[n] = REFERENCE[k][n] / 32768.0f;
        }
        if (pcg_stream_process(&stream, primary, reference, cleaned) != PCG_OK) return INFINITY;
        for (int n = 0; n < PCG_FRAME; n++) {
            const float expected = EXPECTED[k][n] / 32768.0f;
            error += (cleaned[n] - expected) * (cleaned[n] - expected);
            energy += expected * expected;
        }
    }
    return error / energy;
}

int main(void) {
    const float error = reference_error();
    const bool passed = error < TOLERANCE;
    printf("%s: the difference from the reference is %.0f dB\n", passed ? "Passed" : "FAILED",
           (double)(10 * log10f(error)));
    return !passed;
}
