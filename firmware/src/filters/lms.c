/* LMS and NLMS: d is the primary, u the tap vector, w the weights and e the error. */
#include "../common/kernels.h"

pcg_status pcg_nlms_init(pcg_lms *filter, int taps, float step, float delta) {
    if (!filter) return PCG_NULL_POINTER;
    if (taps < 1 || taps > PCG_LMS_MAX_TAPS) return PCG_BAD_SETTING;
    if (!isfinite(step) || step <= 0 || !isfinite(delta) || delta < 0) return PCG_BAD_SETTING;
    *filter = (pcg_lms){.taps = taps, .normalised = true, .step = step, .delta = delta};
    return PCG_OK;
}

pcg_status pcg_lms_init(pcg_lms *filter, int taps, float step) {
    const pcg_status status = pcg_nlms_init(filter, taps, step, 0);
    if (status == PCG_OK) filter->normalised = false;
    return status;
}

pcg_status pcg_lms_process(pcg_lms *filter, const float *primary, const float *reference,
                           float *cleaned, int count) {
    if (!filter || !primary || !reference || !cleaned) return PCG_NULL_POINTER;
    if (filter->taps < 1 || filter->taps > PCG_LMS_MAX_TAPS) return PCG_NOT_INITIALISED;
    if (count < 0) return PCG_BAD_SETTING;
    const int taps = filter->taps;
    float *w = filter->w, *u = filter->u;
    pcg_status status = PCG_OK;
    for (int n = 0; n < count; n++) {
        const float d = repaired(primary[n], 0, &status);
        shift_in(u, taps, repaired(reference[n], 0, &status));
        float e = d - pcg_dot(w, u, taps), step = filter->step;
        if (!(e * e < LMS_RUNAWAY)) {
            memset(filter->w, 0, sizeof filter->w);
            e = d;
            status = PCG_RESTARTED;
        }
        if (filter->normalised) step /= maxf(filter->delta + pcg_dot(u, u, taps), SILENCE);
        for (int k = 0; k < taps; k++) w[k] += step * e * u[k];
        cleaned[n] = clip(e, 1);
    }
    return status;
}
