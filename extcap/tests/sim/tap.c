/* The tap model has the defects asked for, and no others.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "sim/tap.h"

#include "wire/deframer.h"

typedef struct {
    unsigned sent;
    unsigned delivered;
    unsigned intact;
    unsigned damaged;
    unsigned rescued;
    unsigned by_name[3];
    unsigned misnamed;
    unsigned overtaken;
    int64_t first_time;
    int64_t most_lag[3];
} tally_t;

static void
count_good(const adt_piece_t *piece, void *context)
{
    *(unsigned *)context += piece->is_frame && piece->damage == 0;
}

static void
count(tally_t *tally, const sim_sighting_t *seen)
{
    const sim_frame_t *frame = seen->frame;
    unsigned good = 0;
    adt_deframer_t *deframer = adt_deframer_new(count_good, &good);

    adt_deframer_feed(deframer, &(adt_chunk_t){.bytes = seen->wire, .length = seen->length});
    adt_deframer_free(deframer);
    g_assert_cmpuint(good, ==, seen->intact);
    tally->intact += seen->intact;
    tally->damaged += !seen->intact;
    tally->rescued += seen->intact && frame->fate != SIM_FATE_DELIVERED;
    tally->by_name[seen->sender]++;
    tally->misnamed += seen->sender != frame->sender;
    tally->most_lag[frame->sender] = MAX(tally->most_lag[frame->sender], seen->time - frame->time);
    tally->first_time = MIN(tally->first_time, seen->time);
}

static tally_t
watch(sim_tap_config_t defects)
{
    sim_config_t config = sim_config_default();
    tally_t tally = {.first_time = INT64_MAX};
    uint64_t last[3] = {0};
    int64_t time = 0;

    config.exchanges = 300;
    config.drop = config.corrupt = config.delay = 0.03;
    config.record = true;

    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &defects);

    for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
        const sim_frame_t *frame = seen->frame;

        g_assert_cmpint(seen->time, >=, time);
        g_assert_cmpuint(frame->number, >, last[frame->sender]);
        time = seen->time;
        last[frame->sender] = frame->number;
        tally.overtaken += frame->number < last[adt_role_peer(frame->sender)];
        count(&tally, seen);
    }
    const GPtrArray *frames = sim_record(sim)->frames;

    for (; tally.sent < frames->len; tally.sent++) {
        tally.delivered += ((sim_frame_t *)frames->pdata[tally.sent])->fate == SIM_FATE_DELIVERED;
    }
    return tally;
}

static void
test_perfect(void)
{
    const tally_t tally = watch((sim_tap_config_t){0});

    g_assert_cmpuint(tally.delivered, <, tally.sent);
    g_assert_cmpuint(tally.intact, ==, tally.sent);
    g_assert_cmpuint(tally.damaged + tally.misnamed + tally.overtaken, ==, 0);
    g_assert_cmpint(tally.most_lag[1] + tally.most_lag[2], ==, 0);
}

static void
test_at_receivers(void)
{
    const tally_t plain = watch((sim_tap_config_t){.at_receivers = true});
    const tally_t lucky = watch((sim_tap_config_t){.at_receivers = true, .rescue = 0.5});

    g_assert_cmpuint(plain.intact, ==, plain.delivered);
    g_assert_cmpuint(plain.damaged, >, 0);
    g_assert_cmpuint(lucky.rescued, >, 0);
    g_assert_cmpuint(lucky.intact, ==, lucky.delivered + lucky.rescued);
    g_assert_cmpuint(lucky.intact, <, lucky.sent);
}

static void
test_losses(void)
{
    const tally_t missing = watch((sim_tap_config_t){.miss = 0.2});
    const tally_t garbling = watch((sim_tap_config_t){.garble = 0.2});
    const tally_t late = watch((sim_tap_config_t){.start = SIM_MS(3000)});

    g_assert_cmpfloat_with_epsilon((double)missing.intact / missing.sent, 0.8, 0.05);
    g_assert_cmpfloat_with_epsilon((double)garbling.damaged / garbling.sent, 0.2, 0.05);
    g_assert_cmpuint(garbling.intact + garbling.damaged, ==, garbling.sent);
    g_assert_cmpint(late.first_time, >, SIM_MS(3000));
    g_assert_cmpuint(late.damaged, <=, 2);
}

/* Those of the line, which a tap sees only at the receivers, and those of the tap. */
static void
test_byte_errors(void)
{
    for (unsigned i = 0; i < 3; i++) {
        const sim_tap_config_t defects = {.at_receivers = i == 1,
                                          .byte_errors = i == 2 ? 0.002 : 0};
        sim_config_t config = sim_config_default();
        unsigned damaged = 0;

        config.workload = SIM_WORKLOAD_LOG_SENSE;
        config.exchanges = 300;
        config.byte_errors = i == 2 ? 0 : 0.002;

        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(sim_tap_t) tap = sim_tap_new(sim, &defects);

        for (const sim_sighting_t *seen; (seen = sim_tap_next(tap)) != NULL;) {
            const sim_frame_t *frame = seen->frame;

            damaged += !seen->intact;
            if (seen->intact) {
                g_assert_cmpmem(seen->wire, seen->length, frame->wire, frame->length);
            } else if (defects.at_receivers) {
                g_assert_cmpmem(seen->wire, seen->length, frame->heard, frame->heard_length);
            } else {
                g_assert_cmpint(frame->fate, ==, SIM_FATE_DELIVERED);
            }
        }
        g_assert_true(i == 0 ? damaged == 0 : damaged > 40);
    }
}

static void
test_lag(void)
{
    for (int jitter = 0; jitter < 2; jitter++) {
        const tally_t tally =
            watch((sim_tap_config_t){.late = ADT_ROLE_DRIVE, .lag = SIM_MS(20), .jitter = jitter});

        g_assert_cmpuint(tally.intact, ==, tally.sent);
        g_assert_cmpuint(tally.overtaken, >, 0);
        g_assert_cmpint(tally.most_lag[ADT_ROLE_AUTOMATION], ==, 0);
        g_assert_cmpint(tally.most_lag[ADT_ROLE_DRIVE], <=, SIM_MS(20));
        g_assert_cmpint(tally.most_lag[ADT_ROLE_DRIVE], >, SIM_MS(19));
    }
}

static void
test_wiring(void)
{
    const tally_t perfect = watch((sim_tap_config_t){0});
    const tally_t one = watch((sim_tap_config_t){.only = ADT_ROLE_DRIVE});
    const tally_t swapped = watch((sim_tap_config_t){.swapped = true});
    const tally_t merged = watch((sim_tap_config_t){.anonymous = true});

    g_assert_cmpuint(one.intact, ==, perfect.by_name[ADT_ROLE_DRIVE]);
    g_assert_cmpuint(one.by_name[ADT_ROLE_AUTOMATION], ==, 0);
    g_assert_cmpuint(swapped.misnamed, ==, swapped.sent);
    g_assert_cmpuint(swapped.by_name[ADT_ROLE_UNKNOWN], ==, 0);
    g_assert_cmpuint(merged.by_name[ADT_ROLE_UNKNOWN], ==, merged.sent);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/tap/perfect", test_perfect);
    g_test_add_func("/tap/at-receivers", test_at_receivers);
    g_test_add_func("/tap/losses", test_losses);
    g_test_add_func("/tap/byte-errors", test_byte_errors);
    g_test_add_func("/tap/lag", test_lag);
    g_test_add_func("/tap/wiring", test_wiring);
    return g_test_run();
}
