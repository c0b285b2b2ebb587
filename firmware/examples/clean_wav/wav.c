#include "wav.h"

#include <errno.h>
#include <string.h>

enum { PCM = 1, IEEE_FLOAT = 3, EXTENSIBLE = 0xFFFE };

static const char CUT_SHORT[] = "it ends before its header says that it does";

static uint32_t little_endian(const unsigned char *bytes, uint32_t count) {
    uint32_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

static bool skip(FILE *file, uint32_t count) {
    for (; count > 0; count--)
        if (getc(file) == EOF) return false;
    return true;
}

static const char *read_format(Wav *wav, uint32_t size) {
    unsigned char format[26] = {0};
    const uint32_t known = size < sizeof format ? size : (uint32_t)sizeof format;
    if (fread(format, 1, known, wav->file) != known || !skip(wav->file, size - known))
        return CUT_SHORT;
    uint32_t code = little_endian(format, 2);
    if (code == EXTENSIBLE) code = little_endian(format + 24, 2);
    const uint32_t bits = little_endian(format + 14, 2);
    wav->channels = little_endian(format + 2, 2);
    wav->rate = little_endian(format + 4, 4);
    wav->bytes = bits / 8;
    wav->floating = code == IEEE_FLOAT && bits == 32;
    if (!wav->floating && !(code == PCM && (bits == 16 || bits == 24 || bits == 32)))
        return "its samples must be integers of 16, 24 or 32 bits, or floats of 32";
    if (little_endian(format + 12, 2) != wav->channels * wav->bytes) return "its header is damaged";
    return NULL;
}

const char *wav_open(Wav *wav, FILE *file) {
    unsigned char head[12];
    *wav = (Wav){.file = file};
    if (fread(head, 1, 12, file) != 12 || memcmp(head, "RIFF", 4) || memcmp(head + 8, "WAVE", 4))
        return ferror(file) ? strerror(errno) : "it is not a WAV file";
    while (fread(head, 1, 8, file) == 8) {
        const uint32_t size = little_endian(head + 4, 4);
        if (!memcmp(head, "data", 4)) {
            if (!wav->channels) return "its header is damaged";
            wav->length = size / (wav->channels * wav->bytes);
            return wav->length ? NULL : "it holds no sound";
        }
        if (!memcmp(head, "fmt ", 4)) {
            const char *fault = read_format(wav, size);
            if (fault) return fault;
        } else if (!skip(file, size)) {
            break;
        }
        if (!skip(file, size % 2)) break; /* a chunk of odd size is padded */
    }
    return CUT_SHORT;
}

const char *wav_read(const Wav *wav, float *sample) {
    unsigned char bytes[4] = {0};
    if (fread(bytes + 4 - wav->bytes, wav->bytes, 1, wav->file) != 1) return CUT_SHORT;
    const uint32_t bits = little_endian(bytes, 4);
    if (wav->floating) {
        memcpy(sample, &bits, sizeof bits);
    } else {
        int32_t integer;
        memcpy(&integer, &bits, sizeof bits);
        *sample = (float)integer / 2147483648.0f;
    }
    return NULL;
}

static void put(FILE *file, uint32_t value, int bytes) {
    for (; bytes > 0; bytes--, value >>= 8) putc((int)(value & 0xFF), file);
}

/* Write the whole file, and close it. */
static bool fill(FILE *file, const float *samples, uint32_t length, uint32_t rate) {
    fputs("RIFF", file);
    put(file, 50 + 4 * length, 4); /* the bytes that follow */
    fputs("WAVEfmt ", file);
    put(file, 18, 4);
    put(file, IEEE_FLOAT, 2);
    put(file, 1, 2); /* channel */
    put(file, rate, 4);
    put(file, 4 * rate, 4); /* bytes a second */
    put(file, 4, 2);        /* bytes a sample */
    put(file, 32, 2);       /* bits */
    put(file, 0, 2);        /* bytes of extension */
    fputs("fact", file);
    put(file, 4, 4);
    put(file, length, 4);
    fputs("data", file);
    put(file, 4 * length, 4);
    for (uint32_t n = 0; n < length; n++) {
        uint32_t bits;
        memcpy(&bits, &samples[n], sizeof bits);
        put(file, bits, 4);
    }
    const bool written = !ferror(file);
    return !fclose(file) && written;
}

/* The mode "x", of C11 and POSIX, refuses a file that exists. So the name is claimed that way, and
 * only then does the finished draft take its place. */
const char *wav_write(const char *path, const float *samples, uint32_t length, uint32_t rate) {
    char draft[FILENAME_MAX];
    if (length > (UINT32_MAX - 50) / 4) return "the sound is too long for a WAV file";
    if (snprintf(draft, sizeof draft, "%s.part", path) >= (int)sizeof draft)
        return "the name is too long";
    FILE *file = fopen(draft, "wbx");
    if (!file) return errno == EEXIST ? "its draft, ending in .part, exists" : strerror(errno);
    FILE *claim = fill(file, samples, length, rate) ? fopen(path, "wbx") : NULL;
    if (claim && !fclose(claim) && !rename(draft, path)) return NULL;
    const int cause = errno;
    if (claim) remove(path);
    remove(draft);
    return cause == EEXIST ? "it exists already; choose another name" : strerror(cause);
}
