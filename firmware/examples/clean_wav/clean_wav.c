/* Clean a WAV file as a device would, 10 ms at a time. The output is at 4 kHz, with no delay. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "pcglib.h"
#include "wav.h"

static const char USAGE[] =
    "usage: clean_wav INPUT.wav OUTPUT.wav\n"
    "The input is at 4, 8, 16 or 48 kHz. Its first channel is the chest microphone, and its\n"
    "second, if it has one, is the room microphone.\n";

typedef struct {
    float *samples;
    uint32_t length;
    bool repaired; /* whether any of the input had to be */
} Cleaned;

/* Read 10 ms of each channel, from sample number first. Beyond the end, the last sample is held. */
static const char *read_frame(const Wav *wav, uint32_t first, float held[2],
                              float frame[2][PCG_MAX_FACTOR * PCG_FRAME]) {
    for (uint32_t n = 0; n < wav->rate / 100; n++) {
        for (uint32_t c = 0; c < wav->channels; c++) {
            const char *fault = first + n < wav->length ? wav_read(wav, &held[c]) : NULL;
            if (fault) return fault;
            frame[c][n] = held[c];
        }
    }
    return NULL;
}

static const char *clean(const Wav *wav, Cleaned *cleaned) {
    static pcg_stream stream;
    pcg_decimator decimators[2];
    if (pcg_stream_init(&stream, pcg_defaults((int)wav->channels)) != PCG_OK)
        return "it must have one channel or two";
    for (int c = 0; c < 2; c++)
        if (wav->rate > INT32_MAX || pcg_decimator_init(&decimators[c], (int32_t)wav->rate))
            return "its rate must be 4, 8, 16 or 48 kHz";

    const uint32_t factor = wav->rate / PCG_RATE;
    const uint32_t delay = PCG_FRAME + (factor > 1 ? PCG_DECIMATOR_DELAY : 0);
    cleaned->length = (wav->length + factor - 1) / factor;
    cleaned->samples = calloc(cleaned->length, sizeof *cleaned->samples);
    if (!cleaned->samples) return "it is too long for this computer's memory";

    float held[2] = {0}, fast[2][PCG_MAX_FACTOR * PCG_FRAME], slow[2][PCG_FRAME], out[PCG_FRAME];
    for (uint32_t start = 0; start < cleaned->length + delay; start += PCG_FRAME) {
        const char *fault = read_frame(wav, start * factor, held, fast);
        if (fault) return fault;
        for (uint32_t c = 0; c < wav->channels; c++)
            if (pcg_decimate(&decimators[c], fast[c], slow[c]) == PCG_REPAIRED)
                cleaned->repaired = true;
        pcg_stream_process(&stream, slow[0], wav->channels == 2 ? slow[1] : NULL, out);
        for (uint32_t n = start; n < start + PCG_FRAME; n++)
            if (n >= delay && n - delay < cleaned->length)
                cleaned->samples[n - delay] = out[n - start];
    }
    return NULL;
}

int main(int count, char **words) {
    if (count != 3) {
        fputs(USAGE, stderr);
        return 2;
    }
    Wav wav;
    Cleaned cleaned = {0};
    const char *culprit = words[1];
    FILE *input = fopen(words[1], "rb");
    const char *fault = input ? wav_open(&wav, input) : strerror(errno);
    if (input && !fault) fault = clean(&wav, &cleaned);
    if (!fault) {
        culprit = words[2];
        fault = wav_write(words[2], cleaned.samples, cleaned.length, PCG_RATE);
    }
    if (fault)
        fprintf(stderr, "clean_wav: %s: %s\n", culprit, fault);
    else if (cleaned.repaired)
        fprintf(stderr, "clean_wav: %s: repaired samples that were not finite or were beyond "
                        "full scale\n", words[1]);
    if (input) fclose(input);
    free(cleaned.samples);
    return fault ? EXIT_FAILURE : EXIT_SUCCESS;
}
