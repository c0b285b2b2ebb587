/* The public calls: they check the arguments and the samples, and frame.c does the work. */
#include "state.h"

#define INITIALISED UINT32_C(0x50434721)

/* C99 has no static assertion, but an array of negative size stops the build. */
typedef char raise_PCG_STREAM_BYTES[sizeof(State) <= PCG_STREAM_BYTES ? 1 : -1];

pcg_settings pcg_defaults(int microphones) {
    return (pcg_settings){microphones, true, PCG_BODY_UNKNOWN, LIMITS_MAX_ATTENUATION};
}

pcg_status pcg_stream_init(pcg_stream *stream, pcg_settings settings) {
    if (!stream) return PCG_NULL_POINTER;
    if (settings.microphones != 1 && settings.microphones != 2) return PCG_BAD_SETTING;
    if ((unsigned)settings.body > PCG_BODY_LUNG) return PCG_BAD_SETTING;
    if (!isfinite(settings.max_attenuation) || settings.max_attenuation < 0) return PCG_BAD_SETTING;
    State *state = memset(stream, 0, sizeof *stream);
    state->initialised = INITIALISED;
    state->settings = settings;
    pcg_new_branch(&state->spectral, settings);
    return PCG_OK;
}

pcg_status pcg_stream_process(pcg_stream *stream, const float *primary, const float *reference,
                              float *cleaned) {
    if (!stream || !primary || !cleaned) return PCG_NULL_POINTER;
    State *state = (State *)stream;
    if (state->initialised != INITIALISED) return PCG_NOT_INITIALISED;
    if (state->settings.microphones != (reference ? 2 : 1)) return PCG_WRONG_MICROPHONES;

    pcg_status status = PCG_OK;
    float d[HOP], u[HOP];
    for (int n = 0; n < HOP; n++) { /* a sample that is not finite becomes silence */
        d[n] = repaired(primary[n], state->offsets.removed[0], &status);
        u[n] = reference ? repaired(reference[n], state->offsets.removed[1], &status) : 0;
    }
    if (!pcg_step(state, d, u, cleaned)) {
        pcg_stream_init(stream, state->settings);
        status = PCG_RESTARTED;
    }
    for (int n = 0; n < HOP; n++) cleaned[n] = isfinite(cleaned[n]) ? clip(cleaned[n], 1) : 0;
    return status;
}
