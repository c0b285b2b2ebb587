/* Recursive least squares. */
#include "../common/kernels.h"

/* P[j][j] times the largest u'u so far may grow to this. It is far below the library's ceiling, as
 * float32 has nine digits fewer with which to keep P positive definite. */
#define CEILING 1e4f

static void restart(pcg_rls *filter) {
    memset(filter->w, 0, sizeof filter->w);
    memset(filter->P, 0, sizeof filter->P);
    for (int j = 0; j < filter->taps; j++) filter->P[j][j] = 1 / filter->delta;
    filter->peak_energy = filter->delta;
}

/* P = (P - scale v v') * growth. Each pair is worked out once, so P stays symmetric. */
static void downdate(pcg_rls *filter, const float *v, float scale, float growth) {
    for (int i = 0; i < filter->taps; i++)
        for (int j = 0; j <= i; j++)
            filter->P[i][j] = filter->P[j][i] = (filter->P[i][j] - scale * v[i] * v[j]) * growth;
}

/* Where P[j][j] passes the ceiling, apply a pseudo-measurement that weight j is right as it is. */
static void limit_wind_up(pcg_rls *filter, float ceiling) {
    for (int j = 0; j < filter->taps; j++) {
        if (filter->P[j][j] > ceiling) {
            float column[PCG_RLS_MAX_TAPS];
            memcpy(column, filter->P[j], sizeof column);
            downdate(filter, column, 1 / (column[j] + RLS_FALLBACK * ceiling), 1);
        }
    }
}

pcg_status pcg_rls_init(pcg_rls *filter, int taps, float forgetting, float delta) {
    if (!filter) return PCG_NULL_POINTER;
    if (taps < 1 || taps > PCG_RLS_MAX_TAPS) return PCG_BAD_SETTING;
    if (!(forgetting >= 0.5f && forgetting <= 1)) return PCG_BAD_SETTING;
    if (!isfinite(delta) || delta <= 0) return PCG_BAD_SETTING;
    memset(filter, 0, sizeof *filter);
    filter->taps = taps;
    filter->forgetting = forgetting;
    filter->delta = maxf(delta, SILENCE);
    restart(filter);
    return PCG_OK;
}

pcg_status pcg_rls_process(pcg_rls *filter, const float *primary, const float *reference,
                           float *cleaned, int count) {
    if (!filter || !primary || !reference || !cleaned) return PCG_NULL_POINTER;
    if (filter->taps < 1 || filter->taps > PCG_RLS_MAX_TAPS) return PCG_NOT_INITIALISED;
    if (count < 0) return PCG_BAD_SETTING;
    const int taps = filter->taps;
    float *w = filter->w, *u = filter->u, Pu[PCG_RLS_MAX_TAPS];
    pcg_status status = PCG_OK;
    for (int n = 0; n < count; n++) {
        const float d = repaired(primary[n], 0, &status);
        shift_in(u, taps, repaired(reference[n], 0, &status));
        filter->peak_energy = maxf(filter->peak_energy, pcg_dot(u, u, taps));
        limit_wind_up(filter, CEILING / filter->peak_energy);

        float e = d - pcg_dot(w, u, taps);
        for (int i = 0; i < taps; i++) Pu[i] = pcg_dot(filter->P[i], u, taps);
        const float scale = 1 / (filter->forgetting + pcg_dot(u, Pu, taps));
        if (scale > 0 && e * e < LMS_RUNAWAY) {
            for (int i = 0; i < taps; i++) w[i] += scale * Pu[i] * e;
            downdate(filter, Pu, scale, 1 / filter->forgetting);
        } else {
            restart(filter);
            e = d;
            status = PCG_RESTARTED;
        }
        cleaned[n] = clip(e, 1);
    }
    return status;
}
