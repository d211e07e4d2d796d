/* The hold-back puts the frames of a skewed link in an order that could have happened.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "capture/order.h"
#include "core/rig.h"
#include "sim/tap.h"

#define MS(count) (ADT_NS_PER_MS * (count))

typedef struct {
    adt_order_t order;
    adt_matcher_t matcher;
    GPtrArray *left; /* the items that have left, in order */
    uint32_t baud;
} bench_t;

static void
release(bench_t *bench, int64_t now)
{
    for (adt_item_t *item; (item = adt_order_take(&bench->order, now)) != NULL;) {
        g_ptr_array_add(bench->left, item);
    }
}

/* `time` stays in the item as it was given; its rank is the time that it would be written with. */
static adt_item_t *
add(bench_t *bench, adt_role_t sender, int64_t time, const uint8_t *wire, size_t length)
{
    g_autofree uint8_t *frame = g_malloc(length);
    adt_piece_t piece = {.is_frame = true, .bytes = frame, .time = time};

    piece.length = adt_unstuff(wire + 1, length - 2, frame, &piece.damage);

    adt_item_t *item =
        adt_item_of_piece(&(adt_record_t){.sender = sender, .baud = bench->baud}, &piece);
    item->rank = time;
    item->due = time + ADT_MAX_SKEW;
    release(bench, time);
    adt_order_add_frame(&bench->order, item, &bench->matcher, adt_revision(ADT_REVISION_ADT3));
    return item;
}

/* Words such as "7:D:00:1": at 7 ms, from the drive, this IU, with this frame number. The result
 * has the places in that list of the frames as they leave. */
static void
assert_order(const char *arrivals, const char *expected)
{
    g_auto(GStrv) words = g_strsplit(arrivals, " ", -1);
    g_autoptr(GPtrArray) left = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GString) order = g_string_new(NULL);
    bench_t bench = {.left = left, .baud = 115200};

    for (char **word = words; *word != NULL; word++) {
        g_auto(GStrv) parts = g_strsplit(*word, ":", -1);
        const adt_iu_t iu = (adt_iu_t)g_ascii_strtoull(parts[2], NULL, 16);
        g_autoptr(GByteArray) wire = iu == ADT_IU_LOGIN
                                         ? rig_login(115200, true)
                                         : rig_frame(iu, (uint8_t)(*parts[3] - '0'), NULL, 0);

        add(&bench, *parts[1] == 'A' ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE,
            MS(1000 + g_ascii_strtoll(parts[0], NULL, 10)), wire->data, wire->len);
    }
    release(&bench, INT64_MAX);
    for (unsigned i = 0; i < left->len; i++) {
        const adt_item_t *item = left->pdata[i];

        g_string_append_printf(order, "%d", (int)item->serial);
        g_assert_cmpint(item->rank, <=, item->time);
    }
    g_assert_cmpstr(order->str, ==, expected);
}

static void
test_cases(void)
{
    /* A late request goes before its ACK and the response. */
    assert_order("1:D:00:1 2:D:21:1 16:A:20:1 18:A:00:1", "3124");
    /* So does one that was refused, whatever number the NAK has. */
    assert_order("1:D:01:2 16:A:20:3", "21");
    /* An ACK that was read later but dated earlier. */
    assert_order("5:A:20:1 4:D:00:1", "12");
    /* Past the limit, the order is left as it came. */
    assert_order("1:D:00:1 40:A:20:1", "21");
    assert_order("1:D:00:1 42:A:20:1", "12");
    /* An ACK whose frame the tap lost is not given to a later frame. */
    assert_order("1:D:00:1 2:A:20:2 3:A:20:1", "123");
    /* Nor is the ACK of a frame sent again given to the copy that timed out. */
    assert_order("0:A:02:0 900:D:00:0 915:A:02:0", "132");
    /* A frame may wait long for its ACK, behind a long frame. */
    assert_order("0:A:02:0 1:D:00:0 200:D:22:1 902:D:22:2 916:A:00:1", "12354");
    /* The frame sent again follows the Initiate Recovery ACK. */
    assert_order("0:D:06:1 2:D:22:1 16:A:07:1 18:A:00:1", "1324");
    /* With an ACK offset of 1, the next frame shows that the ACK had been sent. */
    assert_order("0:A:02:0 1:D:00:0 200:D:22:1 202:D:22:2 216:A:00:1", "12354");
    /* With the offset unknown, it shows nothing. */
    assert_order("200:D:22:1 202:D:22:2 216:A:00:1", "123");
}

/* Checks what the simulator knows: each acknowledgement after its frame, each response after its
 * request, and each sender's own order. */
static void
assert_causal(const GPtrArray *left, GHashTable *truths)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    uint64_t last[ADT_ROLE_DRIVE + 1] = {0};
    int64_t rank = 0;

    for (unsigned i = 0; i < left->len; i++) {
        const adt_item_t *item = left->pdata[i];
        const sim_frame_t *frame = g_hash_table_lookup(truths, item);

        if (frame->answers != 0) {
            g_assert_true(g_hash_table_contains(seen, GSIZE_TO_POINTER(frame->answers)));
        }
        if (frame->exchange != NULL && frame->exchange->response == frame->number) {
            g_assert_true(g_hash_table_contains(seen, GSIZE_TO_POINTER(frame->exchange->request)));
        }
        g_assert_cmpuint(frame->number, >, last[frame->sender]);
        g_assert_cmpint(item->rank, >=, rank);
        last[frame->sender] = frame->number;
        rank = item->rank;
        g_hash_table_add(seen, GSIZE_TO_POINTER(frame->number));
    }
}

static void
run_skewed(uint32_t seed)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.baud = sim_rates[seed % SIM_RATE_COUNT];
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.workload = SIM_WORKLOAD_TRAFFIC;
    config.exchanges = 200;
    config.record = true;

    const sim_tap_config_t skew = {.seed = seed,
                                   .late = seed / 10 % 2 ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION,
                                   .lag = MS(16),
                                   .jitter = seed / 20 % 2};
    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &skew);
    g_autoptr(GPtrArray) left = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) truths = g_hash_table_new(NULL, NULL);
    bench_t bench = {.left = left};

    g_test_message("seed %u", seed);
    for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
        bench.baud = seen->frame->baud;
        g_hash_table_insert(truths, add(&bench, seen->sender, seen->time, seen->wire, seen->length),
                            sim_record(sim)->frames->pdata[seen->frame->number - 1]);
    }
    release(&bench, INT64_MAX);
    g_assert_cmpuint(left->len, ==, sim_record(sim)->frames->len);
    assert_causal(left, truths);
}

static void
test_simulated(void)
{
    for (uint32_t seed = 1; seed <= 120; seed++) {
        run_skewed(seed);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/order/cases", test_cases);
    g_test_add_func("/order/simulated", test_simulated);
    return g_test_run();
}
