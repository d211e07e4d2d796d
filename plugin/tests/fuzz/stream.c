/* The plugin's TCP reassembly. In order, the cuts add up to the stream, however it is segmented. In
 * any order, no frame is made up or delivered twice, and one whose bytes all came is delivered.
 *
 * An input is a first sequence number, flags, a length, that many bytes of steps, and a wire.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/stream.h"

#include <string.h>

#include "fuzz/targets.h"
#include "kit/kit.h"

typedef enum {
    STEP_SEGMENT,
    STEP_SNAPPED,
    STEP_ACKNOWLEDGE,
    STEP_FINISH,
    STEP_WILD, /* a segment with any sequence number, after which the stream is anybody's */
    STEP_KINDS,
} step_kind_t;

enum {
    FROM_SYN = 0x01,
    SCALED = 0x02, /* offsets and lengths count in units that reach the end of a stretched wire */
};

typedef struct {
    const GByteArray *wire;
    uint32_t first;
    adt_stream_t *stream;
    adt_stream_segment_t segment; /* being fed */
    uint8_t *seen;                /* for each byte of the wire, whether it was fed */
    GByteArray *given;            /* all cuts, end to end */
    GPtrArray *frames;            /* of GBytes: those that have an EOF */
    uint64_t lost;
} trial_t;

static void
take_cut(const adt_cut_t *cut, void *context)
{
    trial_t *trial = context;

    g_assert_cmpuint(cut->length, >, 0);
    if (cut->kind == ADT_CUT_LOSS) {
        trial->lost += cut->length;
        return;
    }
    if (cut->joined) {
        g_assert_cmpuint(cut->first_packet, >, 0);
        g_assert_cmpuint(cut->first_packet, <=, trial->segment.packet);
    } else {
        g_assert_cmpuint(cut->offset, <, trial->segment.length);
        g_assert_cmpuint(cut->length, <=, trial->segment.length - cut->offset);
        g_assert_cmpmem(cut->wire, cut->length, trial->segment.bytes + cut->offset, cut->length);
    }
    g_assert_cmpint(cut->kind == ADT_CUT_FRAME, ==, cut->wire[0] == ADT_SOF);
    g_assert_null(memchr(cut->wire + 1, ADT_SOF, cut->length - 1));
    g_byte_array_append(trial->given, cut->wire, (guint)cut->length);
    if (cut->kind == ADT_CUT_FRAME) {
        g_assert_cmpuint(cut->length, <=, ADT_STREAM_MAX_WIRE);
        g_assert_true(memchr(cut->wire, ADT_EOF, cut->length) ==
                      (cut->damage == 0 ? cut->wire + cut->length - 1 : NULL));
    }
    if (cut->kind == ADT_CUT_FRAME && cut->damage == 0) {
        g_ptr_array_add(trial->frames, g_bytes_new(cut->wire, cut->length));
    }
}

static void
trial_init(trial_t *trial, const GByteArray *wire, uint32_t first, bool from_syn)
{
    *trial = (trial_t){wire,
                       first,
                       adt_stream_new(take_cut, trial),
                       .seen = g_malloc0(wire->len + 1),
                       .given = g_byte_array_new(),
                       .frames = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref)};
    if (from_syn) {
        adt_stream_start(trial->stream, first);
    }
}

static void
trial_clear(trial_t *trial)
{
    adt_stream_free(trial->stream);
    g_free(trial->seen);
    g_byte_array_unref(trial->given);
    g_ptr_array_unref(trial->frames);
}

static void
feed(trial_t *trial, uint32_t shift, size_t at, size_t length, size_t missing)
{
    g_autofree uint8_t *bytes = fuzz_copy(trial->wire->data + at, length);

    trial->segment = (adt_stream_segment_t){
        trial->segment.packet + 1, trial->first + shift + (uint32_t)at, bytes, length, missing};
    adt_stream_feed(trial->stream, &trial->segment);
    trial->segment.length = 0;
    memset(trial->seen + at, 1, length);
}

/* Finds the frames that lie wholly within the bytes seen. Each must have been delivered once, or
 * with `at_most` perhaps not at all; and no other. */
static void
check_frames(const trial_t *trial, bool at_most)
{
    g_autoptr(GHashTable) owed =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);
    const uint8_t *wire = trial->wire->data;
    size_t start = SIZE_MAX;
    size_t count = 0;

    for (size_t at = 0; at < trial->wire->len; at++) {
        start = !trial->seen[at] ? SIZE_MAX : wire[at] == ADT_SOF ? at : start;
        if (start != SIZE_MAX && wire[at] == ADT_EOF && at - start < ADT_STREAM_MAX_WIRE) {
            GBytes *frame = g_bytes_new_static(wire + start, at + 1 - start);
            const size_t times = GPOINTER_TO_SIZE(g_hash_table_lookup(owed, frame));

            g_hash_table_insert(owed, frame, GSIZE_TO_POINTER(times + 1));
            count++;
        }
        start = wire[at] == ADT_EOF ? SIZE_MAX : start;
    }
    for (guint i = 0; i < trial->frames->len; i++) {
        GBytes *frame = trial->frames->pdata[i];
        const size_t times = GPOINTER_TO_SIZE(g_hash_table_lookup(owed, frame));

        g_assert_cmpuint(times, >, 0);
        g_hash_table_insert(owed, g_bytes_ref(frame), GSIZE_TO_POINTER(times - 1));
    }
    g_assert_true(at_most || trial->frames->len == count);
}

/* The bytes of the steps serve as the sizes of segments. */
static void
try_in_order(const GByteArray *wire, uint32_t first, fuzz_input_t sizes, size_t unit)
{
    trial_t trial;

    trial_init(&trial, wire, first, true);
    for (size_t at = 0, length = 0; at < wire->len; at += length) {
        length = sizes.length > 0 ? 1 + fuzz_take(&sizes, 1) * unit : wire->len;
        length = MIN(length, wire->len - at);
        feed(&trial, 0, at, length, 0);
    }
    adt_stream_finish(trial.stream, first + wire->len);
    g_assert_cmpuint(trial.lost, ==, 0);
    g_assert_cmpmem(trial.given->data, trial.given->len, wire->data, wire->len);
    check_frames(&trial, false);
    trial_clear(&trial);
}

/* A step is a kind, an offset and a length, and then whatever the kind calls for. */
static void
try_any_order(const GByteArray *wire, uint32_t first, fuzz_input_t steps, size_t unit,
              bool from_syn)
{
    bool may_drop = false;
    bool wild = false;
    trial_t trial;

    trial_init(&trial, wire, first, from_syn);
    for (unsigned count = 1; steps.length > 0; count++) {
        const step_kind_t kind = (step_kind_t)(fuzz_take(&steps, 1) % STEP_KINDS);
        const size_t at = fuzz_take(&steps, 1) * unit % (wire->len + 1);
        const size_t wanted = fuzz_take(&steps, 1) * unit;
        const size_t length = MIN(wanted, wire->len - at);

        /* A step opens at most one hole, and the start of the capture is another. */
        may_drop |= kind == STEP_SNAPPED || kind == STEP_FINISH || count >= ADT_STREAM_MAX_HOLES;
        wild |= kind == STEP_WILD;
        if (kind == STEP_ACKNOWLEDGE) {
            adt_stream_acknowledge(trial.stream, first + (uint32_t)at);
        } else if (kind == STEP_FINISH) {
            adt_stream_finish(trial.stream, first + (uint32_t)at);
        } else {
            const uint32_t shift = kind == STEP_WILD ? (uint32_t)fuzz_take(&steps, 4) : 0;
            const size_t missing = kind == STEP_SNAPPED ? fuzz_take(&steps, 1) : 0;

            feed(&trial, shift, at, length, MIN(missing, wire->len - at - length));
        }
    }
    if (!wild) {
        check_frames(&trial, may_drop);
        g_assert_cmpuint(trial.lost, <=, wire->len);
    }
    trial_clear(&trial);
}

static void
run(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    const uint32_t first = (uint32_t)fuzz_take(&input, 4);
    const uint64_t flags = fuzz_take(&input, 1);
    const fuzz_input_t steps = fuzz_take_bytes(&input, fuzz_take(&input, 1));
    g_autoptr(GByteArray) wire = fuzz_take_wire(&input);
    const size_t unit = (flags & SCALED) != 0 ? 1 + wire->len / 256 : 1;

    try_in_order(wire, first, steps, unit);
    try_any_order(wire, first, steps, unit, (flags & FROM_SYN) != 0);
}

static void
seed(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    g_autoptr(GByteArray) reordered = kit_hex("f0ffffff 03 0c  000005 001120 000510 0030ff");
    g_autoptr(GByteArray) lossy = kit_hex("00000000 00 10  000309 01100408 022400 003010 038000");

    fuzz_seed_wires(seeds, reordered);
    fuzz_seed_wires(seeds, lossy);
}

const fuzz_target_t fuzz_stream = {"stream", run, seed, NULL};
