/* The deframer: every byte is in one piece, a frame is good just if a sender could have made it,
 * and chunking changes nothing.
 *
 * An input is the sizes of four chunks, which are used in turn, and then a wire.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/deframer.h"

#include <string.h>

#include "fuzz/targets.h"
#include "kit/kit.h"

enum {
    SIZES = 4,
    BAUD = 1000000, /* a byte takes a whole number of nanoseconds */
};

typedef struct {
    const GByteArray *wire;
    size_t position;
    GArray *story; /* of int64_t: the damage and the end of each piece */
} hearing_t;

/* Read from 7.1 to 7.4 a byte at a time, with nothing of the product's. */
static bool
is_good_frame(const uint8_t *wire, size_t length)
{
    size_t count = 0;
    size_t payload_size = 0;
    uint8_t sum = 0;

    if (length < 2 || wire[0] != ADT_SOF || wire[length - 1] != ADT_EOF) {
        return false;
    }
    for (size_t at = 1; at < length - 1; at++, count++) {
        const bool escaped = wire[at] == ADT_ESCAPE;
        const uint8_t byte = escaped ? wire[++at] ^ ADT_ESCAPE_XOR : wire[at];

        if (escaped != (byte == ADT_SOF || byte == ADT_EOF || byte == ADT_ESCAPE)) {
            return false;
        }
        payload_size = count == 2 || count == 3 ? payload_size << 8 | byte : payload_size;
        sum ^= byte;
    }
    return count == ADT_MIN_FRAME + payload_size && sum == 0xff;
}

static void
hear(const adt_piece_t *piece, void *context)
{
    hearing_t *hearing = context;
    g_autofree uint8_t *wire = g_malloc(ADT_WIRE_SIZE(piece->length));
    const size_t length = adt_piece_to_wire(piece, wire);

    g_assert_cmpuint(length, >, 0);
    g_assert_cmpuint(adt_piece_wire_length(piece), ==, length);
    g_assert_cmpuint(length, <=, hearing->wire->len - hearing->position);
    g_assert_cmpmem(wire, length, hearing->wire->data + hearing->position, length);
    hearing->position += length;

    g_assert_cmpint(piece->is_frame, ==, wire[0] == ADT_SOF);
    g_assert_null(memchr(wire + 1, ADT_SOF, length - 1));
    g_assert_cmpint(piece->is_frame && piece->damage == 0, ==, is_good_frame(wire, length));
    g_assert_cmpuint(piece->length, <=,
                     !piece->is_frame                           ? ADT_MAX_STRAY
                     : (piece->damage & ADT_DAMAGE_ESCAPE) != 0 ? ADT_MAX_PIECE
                                                                : ADT_MAX_FRAME);
    g_assert_cmpint(piece->time, ==, adt_line_time(BAUD, hearing->position));
    g_array_append_vals(hearing->story, (int64_t[]){piece->damage, piece->time}, 2);
}

/* A size of 0 stands for all that is left. */
static GArray *
listen(const GByteArray *wire, const uint8_t sizes[SIZES])
{
    hearing_t hearing = {wire, 0, g_array_new(FALSE, FALSE, sizeof(int64_t))};
    adt_deframer_t *deframer = adt_deframer_new(hear, &hearing);

    for (size_t at = 0, turn = 0; at < wire->len; turn = (turn + 1) % SIZES) {
        const size_t length = sizes[turn] > 0 ? MIN(sizes[turn], wire->len - at) : wire->len - at;
        g_autofree uint8_t *bytes = fuzz_copy(wire->data + at, length);

        at += length;
        adt_deframer_feed(deframer,
                          &(adt_chunk_t){bytes, length, adt_line_time(BAUD, at), BAUD, false});
        g_assert_cmpint(adt_deframer_in_frame(deframer) + adt_deframer_has_stray(deframer), ==,
                        hearing.position < at);
    }
    adt_deframer_flush(deframer);
    adt_deframer_free(deframer);
    g_assert_cmpuint(hearing.position, ==, wire->len);
    return hearing.story;
}

static void
run(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    uint8_t sizes[SIZES];

    for (size_t i = 0; i < SIZES; i++) {
        sizes[i] = (uint8_t)fuzz_take(&input, 1);
    }
    g_autoptr(GByteArray) wire = fuzz_take_wire(&input);
    g_autoptr(GArray) whole = listen(wire, (const uint8_t[SIZES]){0});
    g_autoptr(GArray) chunked = listen(wire, sizes);

    g_assert_cmpmem(whole->data, whole->len * sizeof(int64_t), chunked->data,
                    chunked->len * sizeof(int64_t));
}

static void
seed(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    g_autoptr(GByteArray) sizes = kit_hex("01 07 f0 40");

    fuzz_seed_wires(seeds, sizes);
}

const fuzz_target_t fuzz_deframer = {"deframer", run, seed, NULL};
