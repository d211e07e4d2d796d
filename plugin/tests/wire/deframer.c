/* The deframer: whatever goes in comes out, however it is cut into chunks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "kit/kit.h"
#include "wire/deframer.h"

typedef struct {
    GArray *pieces;    /* of adt_piece_t, without their bytes */
    GByteArray *bytes; /* of all the pieces */
    GByteArray *wire;  /* rebuilt from them */
} output_t;

static void
output_clear(output_t *output)
{
    g_array_unref(output->pieces);
    g_byte_array_unref(output->bytes);
    g_byte_array_unref(output->wire);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(output_t, output_clear)

static output_t
output_new(void)
{
    return (output_t){g_array_new(FALSE, FALSE, sizeof(adt_piece_t)), g_byte_array_new(),
                      g_byte_array_new()};
}

static void
collect(const adt_piece_t *piece, void *context)
{
    output_t *output = context;
    g_autofree uint8_t *wire = g_malloc(ADT_WIRE_SIZE(piece->length));

    g_assert_cmpuint(piece->length, <=, piece->is_frame ? ADT_MAX_PIECE : ADT_MAX_STRAY);
    g_array_append_vals(output->pieces, piece, 1);
    g_byte_array_append(output->bytes, piece->bytes, (guint)piece->length);
    g_byte_array_append(output->wire, wire, (guint)adt_piece_to_wire(piece, wire));
}

static const adt_piece_t *
piece_at(const output_t *output, guint index)
{
    g_assert_cmpuint(index, <, output->pieces->len);
    return &g_array_index(output->pieces, adt_piece_t, index);
}

/* In chunks of 1 to `largest` bytes. Checks that no byte is lost or altered. */
static output_t
deframe(const GByteArray *wire, GRand *random, int largest)
{
    output_t output = output_new();
    adt_deframer_t *deframer = adt_deframer_new(collect, &output);

    for (size_t at = 0; at < wire->len;) {
        const size_t wanted =
            random != NULL ? (size_t)g_rand_int_range(random, 1, largest + 1) : wire->len;
        const size_t length = MIN(wanted, wire->len - at);

        adt_deframer_feed(deframer, &(adt_chunk_t){.bytes = wire->data + at, .length = length});
        at += length;
    }
    adt_deframer_flush(deframer);
    adt_deframer_free(deframer);
    g_assert_cmpmem(output.wire->data, output.wire->len, wire->data, wire->len);
    return output;
}

/* One byte in `rarity` is one that framing cares about. */
static uint8_t
random_byte(GRand *random, int rarity)
{
    static const uint8_t awkward[] = {0x5b, 0x5d, 0x7f, 0xdb, 0xdd, 0xff};

    return g_rand_int_range(random, 0, rarity) == 0
               ? awkward[g_rand_int_range(random, 0, sizeof awkward)]
               : (uint8_t)g_rand_int(random);
}

static void
append_frame(GByteArray *frames, GByteArray *wire, const uint8_t *payload, uint16_t size)
{
    const adt_header_t header = {
        .protocol = ADT_PROTOCOL_VENDOR, .frame_number = 1, .payload_size = size};
    g_autofree uint8_t *frame = g_malloc(ADT_MIN_FRAME + (size_t)size);
    const size_t length = adt_frame_build(&header, payload, frame);
    g_autofree uint8_t *stuffed = g_malloc(ADT_WIRE_SIZE(length));

    g_byte_array_append(frames, frame, (guint)length);
    g_byte_array_append(wire, stuffed, (guint)adt_frame_to_wire(frame, length, stuffed));
}

static void
test_frames_round_trip(void)
{
    for (uint32_t seed = 0; seed < 500; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        g_autoptr(GByteArray) frames = g_byte_array_new();
        g_autoptr(GByteArray) wire = g_byte_array_new();

        for (int i = 0; i < 8; i++) {
            uint8_t payload[5000];
            const uint16_t size = (uint16_t)g_rand_int_range(random, 0, seed % 10 == 0 ? 5000 : 80);
            for (size_t at = 0; at < size; at++) {
                payload[at] = random_byte(random, 1 << seed % 7);
            }
            append_frame(frames, wire, payload, size);
        }
        g_auto(output_t) output = deframe(wire, random, 1 << seed % 13);

        g_assert_cmpmem(output.bytes->data, output.bytes->len, frames->data, frames->len);
        g_assert_cmpuint(output.pieces->len, ==, 8);
        for (guint i = 0; i < 8; i++) {
            g_assert_true(piece_at(&output, i)->is_frame);
            g_assert_cmphex(piece_at(&output, i)->damage, ==, 0);
        }
    }
}

static void
test_any_bytes_any_chunks(void)
{
    for (uint32_t seed = 0; seed < 500; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        g_autoptr(GByteArray) wire = g_byte_array_new();

        for (int i = g_rand_int_range(random, 1, 3000); i > 0; i--) {
            const uint8_t byte = random_byte(random, 1 << seed % 8);
            g_byte_array_append(wire, &byte, 1);
        }
        g_auto(output_t) whole = deframe(wire, NULL, 0);
        g_auto(output_t) cut = deframe(wire, random, 1 << seed % 9);

        g_assert_cmpuint(cut.pieces->len, ==, whole.pieces->len);
        for (guint i = 0; i < whole.pieces->len; i++) {
            g_assert_cmpuint(piece_at(&cut, i)->length, ==, piece_at(&whole, i)->length);
            g_assert_cmphex(piece_at(&cut, i)->damage, ==, piece_at(&whole, i)->damage);
        }
    }
}

/* Against 7.2 read a byte at a time, at every length, so that escapes fall on each side of every
 * boundary in the quick code. The output has no byte to spare, for the sanitizer's sake. */
static void
test_unstuffing(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (size_t length = 1; length < 4400; length++) {
        uint8_t *stuffed = g_malloc(length);
        uint8_t *frame = g_malloc(length);
        const int rarity = 1 << g_rand_int_range(random, 0, 10);
        uint16_t damage = 0;
        bool sound = true;
        size_t count = 0;

        for (size_t i = 0; i < length; i++) {
            const bool follows = length % 2 == 0 && i > 0 && stuffed[i - 1] == ADT_ESCAPE;
            stuffed[i] = follows ? ADT_SOF ^ ADT_ESCAPE_XOR : random_byte(random, rarity);
        }
        const size_t result = adt_unstuff(stuffed, length, frame, &damage);

        for (size_t i = 0; i < length; i++) {
            if (stuffed[i] != ADT_ESCAPE) {
                g_assert_cmphex(frame[count++], ==, stuffed[i]);
            } else if (++i < length) {
                g_assert_cmphex(frame[count++], ==, stuffed[i] ^ 0x80);
                sound = sound && (stuffed[i] == 0xdb || stuffed[i] == 0xdd || stuffed[i] == 0xff);
            } else {
                sound = false;
            }
        }
        g_assert_cmpuint(result, ==, count);
        g_assert_cmphex(damage, ==, sound ? 0 : ADT_DAMAGE_ESCAPE);
        g_free(stuffed);
        g_free(frame);
    }
}

static void
test_damage(void)
{
    static const struct {
        const char *hex;
        bool is_frame;
        uint16_t damage;
    } cases[] = {
        {"5b 00 01 00 00 fd 5d", true, ADT_DAMAGE_CHECKSUM},
        {"5b 00 01 00 00 00 fe 5d", true, ADT_DAMAGE_OVER_LENGTH},
        {"5b 00 01 00 01 ff 5d", true, ADT_DAMAGE_UNDER_LENGTH},
        {"5b 5d", true, ADT_DAMAGE_UNDER_LENGTH},
        {"5b 00 7f 81 00 00 fe 5d", true, ADT_DAMAGE_ESCAPE},
        {"5b 00 01 00 00 fe 7f 5d", true, ADT_DAMAGE_ESCAPE},
        {"5b 00 01 00", true, ADT_DAMAGE_EARLY_SOF},
        {"5b 00 7f", true, ADT_DAMAGE_EARLY_SOF | ADT_DAMAGE_ESCAPE},
        {"00 7f 5d", false, 0},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *hex = g_strconcat(cases[i].hex, " 5b 00 01 00 00 fe 5d", NULL);
        g_autoptr(GByteArray) wire = kit_hex(hex);
        g_auto(output_t) output = deframe(wire, NULL, 0);

        g_assert_cmpuint(output.pieces->len, ==, 2);
        g_assert_true(piece_at(&output, 0)->is_frame == cases[i].is_frame);
        g_assert_cmphex(piece_at(&output, 0)->damage, ==, cases[i].damage);
        g_assert_cmphex(piece_at(&output, 1)->damage, ==, 0);
    }
}

/* The largest frame passes, stuffed or not, and one more byte cuts it. */
static void
test_size_limit(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    static uint8_t payload[ADT_MAX_PAYLOAD];

    for (int fill = 0; fill <= ADT_ESCAPE; fill += ADT_ESCAPE) {
        g_autoptr(GByteArray) frames = g_byte_array_new();
        g_autoptr(GByteArray) wire = g_byte_array_new();

        memset(payload, fill, ADT_MAX_PAYLOAD);
        append_frame(frames, wire, payload, ADT_MAX_PAYLOAD);
        g_auto(output_t) largest = deframe(wire, random, 9000);
        g_assert_cmphex(piece_at(&largest, 0)->damage, ==, 0);

        wire->data[wire->len - 1] = 0x00;
        g_auto(output_t) longer = deframe(wire, random, 9000);
        g_assert_cmphex(piece_at(&longer, 0)->damage, ==, ADT_DAMAGE_TOO_LONG);
        g_assert_cmpuint(piece_at(&longer, 0)->length, ==, ADT_MAX_FRAME);
        g_assert_false(piece_at(&longer, 1)->is_frame);
    }

    g_autoptr(GByteArray) escapes = g_byte_array_set_size(g_byte_array_new(), 5 * ADT_MAX_FRAME);
    memset(escapes->data, ADT_ESCAPE, escapes->len);
    escapes->data[0] = ADT_SOF;
    g_auto(output_t) output = deframe(escapes, NULL, 0);
    g_assert_cmphex(piece_at(&output, 0)->damage, ==, ADT_DAMAGE_TOO_LONG | ADT_DAMAGE_ESCAPE);
}

/* At 10,000 baud a byte takes a millisecond. */
static void
test_dated_by_last_byte(void)
{
    g_auto(output_t) output = output_new();
    g_autoptr(GByteArray) wire = kit_hex("aa bb 5b 00 01 00 00 fe 5d 5b 00");
    adt_deframer_t *deframer = adt_deframer_new(collect, &output);

    adt_deframer_feed(deframer, &(adt_chunk_t){wire->data, 2, 50 * ADT_NS_PER_MS, 10000, true});
    g_assert_true(adt_deframer_has_stray(deframer));
    adt_deframer_feed(deframer,
                      &(adt_chunk_t){wire->data + 2, 9, 100 * ADT_NS_PER_MS, 10000, false});
    g_assert_true(adt_deframer_in_frame(deframer));
    adt_deframer_flush(deframer);
    adt_deframer_free(deframer);

    g_assert_cmpint(piece_at(&output, 0)->time, ==, 50 * ADT_NS_PER_MS);
    g_assert_cmphex(piece_at(&output, 0)->damage, ==, ADT_DAMAGE_LINE);
    g_assert_cmpint(piece_at(&output, 1)->time, ==, 98 * ADT_NS_PER_MS);
    g_assert_cmphex(piece_at(&output, 1)->damage, ==, 0);
    g_assert_cmpint(piece_at(&output, 2)->time, ==, 100 * ADT_NS_PER_MS);
    g_assert_cmphex(piece_at(&output, 2)->damage, ==, ADT_DAMAGE_UNFINISHED);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/deframer/frames-round-trip", test_frames_round_trip);
    g_test_add_func("/deframer/any-bytes-any-chunks", test_any_bytes_any_chunks);
    g_test_add_func("/deframer/unstuffing", test_unstuffing);
    g_test_add_func("/deframer/damage", test_damage);
    g_test_add_func("/deframer/size-limit", test_size_limit);
    g_test_add_func("/deframer/dated-by-last-byte", test_dated_by_last_byte);
    return g_test_run();
}
