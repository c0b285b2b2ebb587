/* The direct path of the noise: weighted least squares, solved afresh every 20 ms. */
#include "state.h"

#define GROUP SHORT_FILTER_GROUP
#define GROUPS DESIGN_GROUPS

/* The share of the energy of x that goes when u, filtered by w, is subtracted. */
static float share(const float *x, int count, const float *u, const float *w) {
    float estimate[KNOWN];
    pcg_convolve(estimate, count, u, w, TAPS);
    const float gone = 2 * pcg_dot(x, estimate, count) - pcg_dot(estimate, estimate, count);
    return gone / maxf(pcg_dot(x, x, count), SILENCE);
}

/* Refit the weights with one more block, after so many earlier ones. */
static void learn(ShortFilter *state, const float *d, const float *u, int count, int blocks) {
    const int newest = blocks / GROUP % GROUPS;
    Sums *group = &state->groups[newest], block, trial;
    if (blocks % GROUP == 0) { /* added afresh: subtracting a group would leave its rounding */
        if (blocks >= 2 * GROUP * GROUPS) /* the first window was whitened by poor weights */
            pcg_add(&state->older, &state->older, group, SHORT_FILTER_FADING);
        memset(group, 0, sizeof *group);
        pcg_gather(&state->total, state->groups, newest, mini(blocks / GROUP + 1, GROUPS));
        pcg_add(&state->total, &state->total, &state->older, 1);
    }
    /* Whitening by the primary would remove a narrow-band noise, and the evidence with it. */
    if (pcg_dot(state->w, state->w, TAPS) == 0 &&
        share(d, count, u, state->fitted) > SHORT_FILTER_PREDICTS)
        memcpy(state->w, state->fitted, sizeof state->w);
    /* While the memory first fills, the threshold doubles, and a second pass hastens start-up. */
    const float filled = minf((float)(blocks + 1) / (GROUP * GROUPS), 1);
    for (int pass = 0; pass < (filled < 1 ? 2 : 1); pass++) {
        pcg_whitened_sums(&block, d, u, count, state->w);
        pcg_add(&trial, &state->total, &block, 1);
        if (pcg_fit(state->fitted, &trial) <= DESIGN_THRESHOLD * (1 + filled)) {
            memset(state->w, 0, sizeof state->w);
            break;
        }
        memcpy(state->w, state->fitted, sizeof state->w);
    }
    state->total = trial;
    pcg_add(group, group, &block, 1);
}

/* Fit a correction to the recent sums. If it is beyond chance, drop the older ones. */
static void restart_if_changed(ShortFilter *state, const float *e, const float *u, int blocks) {
    static const int look_back[GROUP] = DESIGN_LOOK_BACK;
    const int newest = blocks / GROUP % GROUPS, count = look_back[blocks % GROUP];
    Sums left;
    float correction[TAPS];
    pcg_gather(&left, state->groups, newest, count);
    pcg_residual_sums(&left, state->fitted);
    if (pcg_fit(correction, &left) <= SHORT_FILTER_CHANGE_MARGIN * DESIGN_THRESHOLD) return;
    const float *p = &left.at[AT(TAPS, 0)];
    if (pcg_dot(correction, p, TAPS) > SHORT_FILTER_WHITENED_SHARE * p[TAPS] ||
        share(e, DESIGN_BLOCK, u, correction) > SHORT_FILTER_PLAIN_SHARE) {
        for (int k = count / 2; k < GROUPS; k++) /* it matters, so most of the window goes too */
            memset(&state->groups[(newest + GROUPS - k) % GROUPS], 0, sizeof(Sums));
    }
    memset(&state->older, 0, sizeof state->older);
    pcg_gather(&state->total, state->groups, newest, GROUPS);
}

/* Adapt, and write the residual of the last block that the taps that look ahead can reach. Even
 * hops learn, and odd ones test for a change. */
void pcg_cancel_direct(ShortFilter *state, const float *d, const float *u, int hops, float *e) {
    const int known = mini(KNOWN, hops * HOP - DESIGN_AHEAD);
    if (hops % 2 == 0) learn(state, d + KNOWN - known, u + KNOWN - known, known, hops / 2 - 1);
    d += KNOWN - DESIGN_BLOCK;
    u += KNOWN - DESIGN_BLOCK;
    pcg_convolve(e, DESIGN_BLOCK, u, state->w, TAPS);
    for (int n = 0; n < DESIGN_BLOCK; n++) e[n] = d[n] - e[n];
    if (hops % 2 == 1 && hops > 1) restart_if_changed(state, e, u, hops / 2 - 1);
}
