/* TCP reassembly alone: seeded streams whose segments are lost, repeated and reordered.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/stream.h"

#include <string.h>

#include "kit/kit.h"

enum {
    FRAMES = 12,
    RUNS = 5000,
};

typedef struct {
    GByteArray *wire;
    size_t starts[FRAMES + 1];
    unsigned deliveries[FRAMES];
    int last_in_order;
    size_t lost;
    size_t other_bytes; /* stray, or in frames without an EOF */
    uint16_t damage;
    adt_stream_segment_t segment;
} trial_t;

/* The byte after a frame's SOF is its index. */
static void
take_cut(const adt_cut_t *cut, void *context)
{
    trial_t *trial = context;

    if (cut->kind == ADT_CUT_LOSS) {
        trial->lost += cut->length;
        return;
    }
    g_assert_true(cut->joined || cut->offset + cut->length <= trial->segment.length);
    g_assert_true(cut->joined ||
                  memcmp(trial->segment.bytes + cut->offset, cut->wire, cut->length) == 0);
    if (cut->kind == ADT_CUT_STRAY || cut->damage != 0) {
        trial->other_bytes += cut->length;
        trial->damage |= cut->damage;
        return;
    }
    const int index = cut->wire[1];

    g_assert_cmpint(index, <, FRAMES);
    g_assert_cmpmem(cut->wire, cut->length, trial->wire->data + trial->starts[index],
                    trial->starts[index + 1] - trial->starts[index]);
    trial->deliveries[index]++;
    if (!cut->late) {
        g_assert_cmpint(index, >, trial->last_in_order);
        trial->last_in_order = index;
    }
}

static void
make_frames(trial_t *trial, GRand *random)
{
    static const uint8_t bytes[] = {ADT_SOF, ADT_EOF, ADT_ESCAPE, 0x00, 0xdb};

    *trial = (trial_t){.wire = g_byte_array_new(), .last_in_order = -1};
    for (size_t i = 0; i < FRAMES; i++) {
        uint8_t frame[16] = {(uint8_t)i};
        uint8_t wire[ADT_WIRE_SIZE(sizeof frame)];
        const size_t length = (size_t)g_rand_int_range(random, 1, sizeof frame);

        for (size_t at = 1; at < length; at++) {
            frame[at] = bytes[g_rand_int_range(random, 0, sizeof bytes)];
        }
        g_byte_array_append(trial->wire, wire, (guint)adt_frame_to_wire(frame, length, wire));
        trial->starts[i + 1] = trial->wire->len;
    }
}

static void
feed(trial_t *trial, adt_stream_t *stream, uint32_t first, size_t at, size_t length)
{
    trial->segment =
        (adt_stream_segment_t){1, first + (uint32_t)at, trial->wire->data + at, length, 0};
    adt_stream_feed(stream, &trial->segment);
}

/* Any pieces of the stream, in any order: a frame comes out once if all its bytes went in. */
static void
test_any_order(void)
{
    for (uint32_t seed = 0; seed < RUNS; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        const uint32_t first = seed % 3 == 0 ? UINT32_MAX - 50 : g_rand_int(random);
        trial_t trial;
        adt_stream_t *stream = adt_stream_new(take_cut, &trial);

        make_frames(&trial, random);
        g_autofree uint8_t *seen = g_malloc0(trial.wire->len);
        if (seed % 2 == 0) {
            adt_stream_start(stream, first);
        }
        for (int i = g_rand_int_range(random, 1, 40); i > 0; i--) {
            const int at = g_rand_int_range(random, 0, (int)trial.wire->len);
            const int wanted = g_rand_int_range(random, 6, 40);
            const size_t length = (size_t)MIN(wanted, (int)trial.wire->len - at);

            feed(&trial, stream, first, (size_t)at, length);
            memset(seen + at, 1, length);
        }
        for (size_t i = 0; i < FRAMES; i++) {
            const size_t size = trial.starts[i + 1] - trial.starts[i];
            g_assert_cmpuint(trial.deliveries[i], ==,
                             memchr(seen + trial.starts[i], 0, size) == NULL);
        }
        g_assert_cmpuint(trial.damage, ==, 0);
        g_assert_true(seed % 2 != 0 || trial.other_bytes == 0);
        adt_stream_free(stream);
        g_byte_array_unref(trial.wire);
    }
}

/* In order, with some segments left out: the losses add up to just those. */
static void
test_losses(void)
{
    for (uint32_t seed = 0; seed < RUNS; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        trial_t trial;
        adt_stream_t *stream = adt_stream_new(take_cut, &trial);
        size_t left_out = 0;

        make_frames(&trial, random);
        adt_stream_start(stream, seed);
        for (size_t at = 0, length = 0; at < trial.wire->len; at += length) {
            const size_t wanted = (size_t)g_rand_int_range(random, 1, 5);

            length = MIN(wanted, trial.wire->len - at);
            if (g_rand_int_range(random, 0, 3) == 0) {
                left_out += length;
            } else {
                feed(&trial, stream, seed, at, length);
            }
        }
        adt_stream_acknowledge(stream, seed + trial.wire->len);
        g_assert_cmpuint(trial.lost, ==, left_out);
        adt_stream_free(stream);
        g_byte_array_unref(trial.wire);
    }
}

/* The frame is made of the bytes that came first, so take_cut() must not be sent to the second
 * segment for them. */
static void
test_differing_repeat(void)
{
    trial_t trial = {
        .wire = kit_hex("5b 00 11 5d 5b 00 22 5d"), .starts = {0, 4}, .last_in_order = -1};
    adt_stream_t *stream = adt_stream_new(take_cut, &trial);

    adt_stream_start(stream, 4);
    feed(&trial, stream, 4, 0, 3);
    feed(&trial, stream, 0, 4, 4);
    g_assert_cmpuint(trial.deliveries[0], ==, 1);
    adt_stream_free(stream);
    g_byte_array_unref(trial.wire);
}

/* Nothing is held past the largest frame, with every byte of it escaped. */
static void
test_endless_frame(void)
{
    const size_t size = (size_t)3 * ADT_STREAM_MAX_WIRE;
    trial_t trial = {.wire = kit_zeroes(size)};
    adt_stream_t *stream = adt_stream_new(take_cut, &trial);

    trial.wire->data[0] = ADT_SOF;
    for (size_t fed = 1; fed <= size; fed++) {
        feed(&trial, stream, 0, fed - 1, 1);
        g_assert_cmpuint(trial.other_bytes, ==, fed < ADT_STREAM_MAX_WIRE ? 0 : fed);
    }
    g_assert_cmpuint(trial.damage, ==, ADT_DAMAGE_TOO_LONG);
    adt_stream_free(stream);
    g_byte_array_unref(trial.wire);
}

static void
test_largest_frame(void)
{
    trial_t trial = {
        .wire = kit_zeroes(ADT_STREAM_MAX_WIRE),
        .starts = {0, ADT_STREAM_MAX_WIRE},
        .last_in_order = -1,
    };
    adt_stream_t *stream = adt_stream_new(take_cut, &trial);

    trial.wire->data[0] = ADT_SOF;
    trial.wire->data[ADT_STREAM_MAX_WIRE - 1] = ADT_EOF;
    feed(&trial, stream, 0, 0, ADT_STREAM_MAX_WIRE - 1);
    feed(&trial, stream, 0, ADT_STREAM_MAX_WIRE - 1, 1);
    g_assert_cmpuint(trial.deliveries[0], ==, 1);
    adt_stream_free(stream);
    g_byte_array_unref(trial.wire);
}

/* The frame in the oldest hole comes out if that is filled in time, and else never. */
static void
test_hole_limit(void)
{
    for (size_t holes = ADT_STREAM_MAX_HOLES; holes <= ADT_STREAM_MAX_HOLES + 1; holes++) {
        trial_t trial = {.wire = kit_hex("5b 00 5d"), .starts = {0, 3}, .last_in_order = -1};
        adt_stream_t *stream = adt_stream_new(take_cut, &trial);

        adt_stream_start(stream, 0);
        for (size_t i = 1; i <= holes; i++) {
            feed(&trial, stream, (uint32_t)(10 * i), 0, 1);
        }
        feed(&trial, stream, 0, 0, 3);
        g_assert_cmpuint(trial.deliveries[0], ==, holes == ADT_STREAM_MAX_HOLES);
        adt_stream_free(stream);
        g_byte_array_unref(trial.wire);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/stream/any-order", test_any_order);
    g_test_add_func("/stream/losses", test_losses);
    g_test_add_func("/stream/differing-repeat", test_differing_repeat);
    g_test_add_func("/stream/endless-frame", test_endless_frame);
    g_test_add_func("/stream/largest-frame", test_largest_frame);
    g_test_add_func("/stream/hole-limit", test_hole_limit);
    return g_test_run();
}
