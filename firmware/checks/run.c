/* Run one part of the library over a file, on the host or in QEMU. programs.py is the other end.
 *
 *     run stream MICROPHONES SUPPRESS BODY MAX_ATTENUATION | decimator RATE
 *         | lms TAPS STEP | nlms TAPS STEP DELTA | rls TAPS FORGETTING DELTA
 *
 * The file "input" holds floats: 10 ms of each channel in turn. "output" gets a Record for each
 * 10 ms. The size of the state is printed.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "meter.h"

typedef struct {
    float samples[PCG_FRAME];
    int32_t status;
    Cost cost;
} Record;

typedef struct {
    pcg_status (*call)(void);
    size_t samples, state_bytes;
    pcg_status status; /* of its set-up */
} Part;

static pcg_stream stream;
static pcg_decimator decimator;
static pcg_lms lms;
static pcg_rls rls;
static float input[PCG_MAX_FACTOR * PCG_FRAME], *const second = input + PCG_FRAME;
static Record record;

static pcg_status call_one(void) {
    return pcg_stream_process(&stream, input, NULL, record.samples);
}
static pcg_status call_two(void) {
    return pcg_stream_process(&stream, input, second, record.samples);
}
static pcg_status call_decimator(void) { return pcg_decimate(&decimator, input, record.samples); }
static pcg_status call_lms(void) {
    return pcg_lms_process(&lms, input, second, record.samples, PCG_FRAME);
}
static pcg_status call_rls(void) {
    return pcg_rls_process(&rls, input, second, record.samples, PCG_FRAME);
}

static Part set_up(const char *name, const float *x) {
    const int first = (int)x[0];
    if (!strcmp(name, "stream")) {
        const pcg_settings settings = {first, x[1] != 0, (pcg_body)x[2], x[3]};
        return (Part){first == 2 ? call_two : call_one, (size_t)first * PCG_FRAME, sizeof stream,
                      pcg_stream_init(&stream, settings)};
    }
    if (!strcmp(name, "decimator"))
        return (Part){call_decimator, (size_t)first / 100, sizeof decimator,
                      pcg_decimator_init(&decimator, first)};
    if (!strcmp(name, "lms"))
        return (Part){call_lms, 2 * PCG_FRAME, sizeof lms, pcg_lms_init(&lms, first, x[1])};
    if (!strcmp(name, "nlms"))
        return (Part){call_lms, 2 * PCG_FRAME, sizeof lms, pcg_nlms_init(&lms, first, x[1], x[2])};
    if (!strcmp(name, "rls"))
        return (Part){call_rls, 2 * PCG_FRAME, sizeof rls, pcg_rls_init(&rls, first, x[1], x[2])};
    return (Part){.status = PCG_BAD_SETTING};
}

int main(int count, char **words) {
    float numbers[4] = {0};
    if (count < 3 || count > 6) return EXIT_FAILURE;
    for (int k = 2; k < count; k++) numbers[k - 2] = strtof(words[k], NULL);
    const Part part = set_up(words[1], numbers);
    FILE *from = fopen("input", "rb"), *to = fopen("output", "wb");
    if (part.status != PCG_OK || !from || !to) return EXIT_FAILURE;

    while (fread(input, sizeof *input, part.samples, from) == part.samples) {
        memset(&record, 0, sizeof record);
#ifdef METERED
        record.status = metered(part.call, &record.cost);
#else
        record.status = part.call();
#endif
        if (fwrite(&record, sizeof record, 1, to) != 1) return EXIT_FAILURE;
    }
    printf("%lu\n", (unsigned long)part.state_bytes);
    return fclose(from) || fclose(to) ? EXIT_FAILURE : EXIT_SUCCESS;
}
