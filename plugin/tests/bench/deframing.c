/* Measures the deframer against a plain loop, and against memcpy().
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include <glib.h>

#include "bench/figure.h"
#include "wire/deframer.h"

enum {
    PAYLOAD_SIZE = 1024,
    FRAMES = 4096, /* too many for a branch predictor to learn */
    READ_SIZE = 65536,
    ROUNDS = 101,
};

typedef enum {
    BY_DEFRAMER,
    BY_LOOP,
    BY_MEMCPY,
    METHODS,
} method_t;

typedef struct {
    adt_deframer_t *deframer;
    size_t good; /* frames with the right checksum */
    /* The plain loop's state. */
    bool in_frame;
    bool escaped;
    uint8_t sum;
    size_t length;
    uint8_t frame[ADT_MAX_FRAME];
} reader_t;

static void
count_piece(const adt_piece_t *piece, void *context)
{
    reader_t *reader = context;
    reader->good += piece->is_frame && piece->damage == 0;
}

static void
read_by_deframer(reader_t *reader, const uint8_t *bytes, size_t length)
{
    adt_deframer_feed(reader->deframer, &(adt_chunk_t){.bytes = bytes, .length = length});
}

/* The obvious way, with its state in local variables so that the compiler can do its best. */
static void
read_by_loop(reader_t *reader, const uint8_t *bytes, size_t length)
{
    bool in_frame = reader->in_frame;
    bool escaped = reader->escaped;
    uint8_t sum = reader->sum;
    size_t held = reader->length;

    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = bytes[i];

        if (byte == ADT_SOF) {
            in_frame = true;
            escaped = false;
            sum = 0xff;
            held = 0;
        } else if (byte == ADT_EOF) {
            reader->good += in_frame && sum == 0;
            in_frame = false;
        } else if (byte == ADT_ESCAPE) {
            escaped = true;
        } else if (in_frame && held < ADT_MAX_FRAME) {
            const uint8_t plain = escaped ? byte ^ ADT_ESCAPE_XOR : byte;

            reader->frame[held++] = plain;
            sum ^= plain;
            escaped = false;
        }
    }
    reader->in_frame = in_frame;
    reader->escaped = escaped;
    reader->sum = sum;
    reader->length = held;
}

static void
read_by_memcpy(reader_t *reader, const uint8_t *bytes, size_t length)
{
    memcpy(reader->frame, bytes, length);
}

static double
time_method(reader_t *reader, method_t method, const GByteArray *wire)
{
    /* Volatile, so that no call is optimised away. */
    static void (*const volatile read[METHODS])(reader_t *, const uint8_t *, size_t) = {
        read_by_deframer, read_by_loop, read_by_memcpy};
    const double start = figure_seconds();

    reader->good = 0;
    for (size_t at = 0; at < wire->len; at += READ_SIZE) {
        read[method](reader, wire->data + at, MIN(READ_SIZE, wire->len - at));
    }
    const double took = figure_seconds() - start;

    g_assert_cmpuint(reader->good, ==, method == BY_MEMCPY ? 0 : FRAMES);
    return took;
}

static GByteArray *
make_wire(bool all_escapes)
{
    static const uint8_t special[] = {ADT_SOF, ADT_EOF, ADT_ESCAPE};
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    GByteArray *wire = g_byte_array_new();
    uint8_t payload[PAYLOAD_SIZE];
    uint8_t frame[ADT_MIN_FRAME + PAYLOAD_SIZE];
    uint8_t stuffed[ADT_WIRE_SIZE(sizeof frame)];

    for (size_t n = 0; n < FRAMES; n++) {
        for (size_t i = 0; i < PAYLOAD_SIZE; i++) {
            const uint32_t roll = g_rand_int(dice);
            payload[i] = all_escapes ? special[roll % sizeof special] : (uint8_t)roll;
        }
        adt_frame_build(&(adt_header_t){.payload_size = PAYLOAD_SIZE}, payload, frame);
        g_byte_array_append(wire, stuffed, (guint)adt_frame_to_wire(frame, sizeof frame, stuffed));
    }
    return wire;
}

static void
measure(reader_t *reader, bool all_escapes, double target)
{
    g_autoptr(GByteArray) wire = make_wire(all_escapes);
    double times[METHODS][ROUNDS];
    double median[METHODS];

    for (size_t round = 0; round < ROUNDS; round++) {
        for (method_t method = 0; method < METHODS; method++) {
            times[method][round] = time_method(reader, method, wire);
        }
    }
    for (method_t method = 0; method < METHODS; method++) {
        median[method] = figure_median(times[method], ROUNDS);
    }
    figure_at_least("Speed against a plain loop", median[BY_LOOP] / median[BY_DEFRAMER], "x",
                    target);
    figure_show("Speed against memcpy", median[BY_MEMCPY] / median[BY_DEFRAMER], "x");
}

int
main(void)
{
    static reader_t reader;

    reader.deframer = adt_deframer_new(count_piece, &reader);
    figure_heading("Deframing with checksum: 1 KiB payloads of random bytes");
    measure(&reader, false, 4);
    figure_heading("Deframing with checksum: 1 KiB payloads in which every byte is escaped");
    measure(&reader, true, 0.5);
    adt_deframer_free(reader.deframer);
    return 0;
}
