/* The frame step: all that the method does with each 10 ms of sound. */
#include "../generated/tables.h"
#include "state.h"

/* Every running mean has its full length after SETTLED hops. From then on the count only goes
 * round with the short filter's window, so it never overflows. */
#define CYCLE (2 * SHORT_FILTER_GROUP * DESIGN_GROUPS)
#define SETTLED 2000

/* How much of a noise estimate y may be taken from d, if the energy may rise by room. */
static float allowed_share(float room, float dy, float yy) {
    if (yy == 0) return 1;
    const float best = dy / yy;
    const float most = minf(best + sqrtf(square(best) + room / yy), 1);
    return minf(best + sqrtf(square(best) + most * room / yy), 1);
}

static void append(float *kept, int length, const float *hop) {
    for (int n = 0; n < length - HOP; n++) kept[n] = kept[n + HOP];
    memcpy(kept + length - HOP, hop, HOP * sizeof *hop);
}

/* Take a hop of each channel, and analyse. Write what the short filter leaves of a frame to e. */
static void take_in(State *state, const float *d, const float *u, bool two, float *e) {
    if (++state->hops == SETTLED + CYCLE) state->hops = SETTLED;
    append(state->d, KEPT_D, d);
    append(state->u, KEPT_U, u);
    float *const newest[2] = {state->d + KEPT_D - HOP, state->u + KEPT_U - HOP};
    float gain = 0; /* of the path, at 0 Hz */
    for (int k = 0; k < TAPS; k++) gain += state->short_filter.w[k];
    pcg_remove_offsets(&state->offsets, newest, state->hops, gain);
    if (two) pcg_cancel_direct(&state->short_filter, state->d, state->u, state->hops, e);
    if (state->settings.suppress)
        pcg_observe(&state->spectral, newest[0] - HOP, newest[1] - HOP, e, state->hops, two);
}

/* Take a hop of each channel, and write the hop before it, cleaned. If the estimate of the noise
 * is not finite, write that hop uncleaned and return false. */
bool pcg_step(State *state, const float *d, const float *u, float *cleaned) {
    const bool two = state->settings.microphones == 2;
    const float *primary = state->d + KEPT_D - 2 * HOP, *w = state->short_filter.w;
    float e[DESIGN_BLOCK], noise[HOP], frame[2 * HOP];
    take_in(state, d, u, two, e);
    for (int n = 0; n < HOP; n++) noise[n] = two ? primary[n] - e[DESIGN_AHEAD + n] : 0;
    if (state->settings.suppress) {
        const float share =
            pcg_estimate_noise(&state->spectral, two, pcg_dot(w, w, TAPS) > 0, frame);
        for (int n = 0; n < HOP; n++) {
            const float rising = square(WINDOW[n]);
            const float shares = rising * share + (1 - rising) * state->share;
            noise[n] = (1 - shares) * noise[n] + share * frame[n] + state->tail[n];
            state->tail[n] = share * frame[HOP + n];
        }
        state->share = share;
    }

    const float energy = pcg_dot(primary, primary, HOP), taken = pcg_dot(noise, noise, HOP);
    state->envelope = maxf(energy, DESIGN_RELEASE * state->envelope);
    const float room = LIMITS_LOUDEST * state->envelope - energy;
    const float allowed = allowed_share(room, pcg_dot(primary, noise, HOP), taken);
    const bool finite = isfinite(allowed * taken);
    for (int n = 0; n < HOP; n++) cleaned[n] = primary[n] - (finite ? allowed * noise[n] : 0);
    return finite;
}
