/* The branch for real rooms: sub-band filters and a learned gain, in frames of 20 ms. */
#include "../generated/tables.h"
#include "state.h"

void pcg_new_branch(Spectral *state, pcg_settings settings) {
    /* One microphone cannot tell breath from noise, so it leaves a lung alone unless asked. */
    const bool said = settings.body != PCG_BODY_UNKNOWN;
    const float unguarded = settings.microphones == 2 || said ? LIMITS_UNGUARDED_ATTENUATION : 0;
    const float nepers_a_db = logf(10) / 20;
    state->floors[0] = expf(-nepers_a_db * settings.max_attenuation);
    state->floors[1] = expf(-nepers_a_db * minf(settings.max_attenuation, unguarded));
    state->said = said ? (float)(settings.body == PCG_BODY_HEART) : -1;
    pcg_new_features(&state->features, settings);
}

/* Transform a frame, cancel in each bin, and describe the result. e is what the short filter
 * leaves of d. */
void pcg_observe(Spectral *state, const float *d, const float *u, const float *e, int frames,
                 bool two) {
    Complex(*X)[BINS] = state->spectra;
    float powers[ROWS][BANDS] = {{0}};
    pcg_analyse(d, X[PRIMARY]);
    if (two) {
        pcg_analyse(u, X[REFERENCE]);
        pcg_analyse(e, X[SHORT]);
        pcg_cancel_echoes(state->subband, X[PRIMARY], X[REFERENCE], X[SUBBAND], frames);
    }
    for (int k = 0; k < BINS; k++) {
        if (!two) X[SUBBAND][k] = X[PRIMARY][k];
        X[REMOVED][k] = minus(X[PRIMARY][k], X[SUBBAND][k]);
        for (int row = 0; row < ROWS; row++) powers[row][BAND_OF[k]] += squared(X[row][k]);
    }
    pcg_describe(&state->features, powers, frames, two);
}

/* This branch's share of the output, against the short filter's. */
static float share(Spectral *state, bool short_path) {
    Complex(*X)[BINS] = state->spectra;
    bool echoes = pcg_broadband_evidence(state->subband) > SPECTRAL_BROADBAND;
    for (int k = 0; k < BINS; k++) {
        const float fall = (squared(X[PRIMARY][k]) + SILENCE) / (squared(X[SUBBAND][k]) + SILENCE);
        state->evidence[k] =
            SPECTRAL_FADING * state->evidence[k] + log10f(maxf(fall, SPECTRAL_LEAST_FALL));
        echoes = echoes || state->evidence[k] > SPECTRAL_DETECTED;
    }
    /* Nothing is done on the word of a reference that shows no path. */
    state->related = short_path || echoes ? 1 : maxf(state->related - SPECTRAL_LAPSE, 0);
    return state->related * sigmoid(-2 * (state->network.logits[0] + SPECTRAL_CAUTION));
}

/* Write this branch's noise in the last frame, windowed for the overlap-add. Return its share. */
float pcg_estimate_noise(Spectral *state, bool two, bool short_path, float *noise) {
    Network *network = &state->network;
    Complex(*X)[BINS] = state->spectra, left[BINS];
    pcg_infer(network, state->features.values);
    state->heart += (network->logits[1] - state->heart) / SPECTRAL_HEART_FRAMES;
    const float heart =
        state->said >= 0 ? state->said : sigmoid(state->heart - (two ? 0 : SPECTRAL_DOUBT));
    const float floor = heart * state->floors[0] + (1 - heart) * state->floors[1];

    float power[BANDS] = {0}, room[BANDS] = {0}, gain[BANDS];
    for (int k = 0; k < BINS; k++) {
        left[k] = minus(X[PRIMARY][k], scaled(network->cancelled[BAND_OF[k]], X[REMOVED][k]));
        power[BAND_OF[k]] += squared(left[k]);
        room[BAND_OF[k]] += squared(X[REFERENCE][k]);
    }
    for (int b = 0; b < BANDS; b++) gain[b] = maxf(network->gain[b], floor);
    pcg_give_back(&state->repetition, power, room, gain);

    /* At 4 kHz the bins hold the whole frame: there is nothing above them to see to. */
    for (int k = 0; k < BINS; k++)
        left[k] = minus(X[PRIMARY][k], scaled(gain[BAND_OF[k]], left[k]));
    pcg_synthesise(left, noise);
    return two ? share(state, short_path) : 1;
}
