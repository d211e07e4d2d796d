/* Simulated links that set keys, heard by a tap that cuts, repeats and damages what it hears. No
 * four bytes of a key get past the redactor, and the analysis finds the same in the copy.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/analysis.h"
#include "capture/redactor.h"
#include "core/rig.h"
#include "sim/sim.h"

enum {
    LONGEST_KEY = 700,
    LEAK = 4,
};

typedef struct {
    const char *name;
    adt_redaction_t redaction;
    bool has_keys;
    double mishap; /* at the tap, for each frame */
} plan_t;

typedef struct run run_t;

typedef struct {
    run_t *run;
    adt_record_t like;
    adt_deframer_t *deframer;
    unsigned deaf; /* for so many more frames */
} wire_t;

struct run {
    const plan_t *plan;
    uint32_t seed;
    GRand *random;
    adt_redactor_t *redactor;
    wire_t wires[2];
    adt_analysis_t *analyses[2]; /* of the capture, and of its copy */
    adt_link_t *links[2];
    uint32_t id;
    uint64_t altered;
    uint64_t leaks; /* in the capture */
    bool failed;
};

static GHashTable *key_parts; /* a set of every four bytes of the key, stuffed or not */

static void
learn_parts(const uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at + LEAK <= length; at++) {
        g_hash_table_add(key_parts, GUINT_TO_POINTER(adt_get32(bytes + at)));
    }
}

static bool
leaks(const adt_item_t *item)
{
    bool found = false;

    for (size_t at = 0; at + LEAK <= adt_item_body_length(item); at++) {
        found |=
            g_hash_table_contains(key_parts, GUINT_TO_POINTER(adt_get32(adt_item_body(item) + at)));
    }
    return found;
}

/* As the plugin reads a record. */
static char *
analyse(const run_t *run, adt_link_t *link, const adt_item_t *item)
{
    adt_sighting_t sighting = {run->id, .time = item->time};
    uint16_t damage = item->record.damage & (ADT_DAMAGE_ESCAPE | ADT_DAMAGE_NO_EOF);
    size_t length = adt_item_body_length(item);
    g_autofree uint8_t *bytes = g_memdup2(item->packet, item->length);
    GString *words = g_string_new(NULL);
    adt_event_t event;
    adt_facts_t facts;

    adt_sighting_describe(&sighting, &item->record);
    memcpy(bytes, adt_item_body(item), length);
    if (adt_item_event(item, &event)) {
        adt_link_event(link, &sighting, &event, &facts);
    } else if (item->record.kind == ADT_RECORD_STRAY) {
        adt_link_stray(link, &sighting, bytes, length, &facts);
    } else {
        if ((damage & ADT_DAMAGE_ESCAPE) != 0) {
            length = adt_unstuff(adt_item_body(item), length, bytes, &damage);
        }
        damage |= (damage & ADT_DAMAGE_NO_EOF) == 0 ? adt_frame_check(bytes, length) : 0;
        adt_link_frame(link, &sighting, bytes, length, damage, &facts);
    }
    g_string_printf(words, "%zu bytes, %s, repeats %u:", length, damage != 0 ? "damaged" : "sound",
                    facts.retransmission_of);
    for (size_t i = 0; i < facts.finding_count; i++) {
        g_string_append_printf(words, " %s/%d", adt_rule(facts.findings[i].rule)->name,
                               facts.findings[i].by);
    }
    return g_string_free(words, FALSE);
}

static void
complain(run_t *run, const char *what, const adt_item_t *item)
{
    if (!run->failed) {
        g_printerr("seed %u, record %u (kind %d, damage %x): %s\n", run->seed, run->id,
                   item->record.kind, item->record.damage, what);
        g_test_fail();
    }
    run->failed = true;
}

static void
take_item(run_t *run, adt_item_t *item)
{
    run->id++;

    g_autofree adt_item_t *original = item;
    g_autofree adt_item_t *copy =
        adt_redactor_take(run->redactor, g_memdup2(item, sizeof *item + item->length));
    g_autofree char *before = analyse(run, run->links[0], original);
    g_autofree char *after = analyse(run, run->links[1], copy);
    g_autofree char *both = g_strdup_printf("%s became %s", before, after);

    run->leaks += leaks(original);
    run->altered +=
        copy->length != original->length ||
        memcmp(adt_item_body(copy), adt_item_body(original), adt_item_body_length(copy)) != 0;
    if (run->plan->has_keys && leaks(copy)) {
        complain(run, "a key got through", copy);
    }
    if (strcmp(before, after) != 0 || copy->time != original->time) {
        complain(run, both, copy);
    }
}

static void
on_piece(const adt_piece_t *piece, void *context)
{
    const wire_t *wire = context;

    take_item(wire->run, adt_item_of_piece(&wire->like, piece));
}

static size_t
pick(const run_t *run, size_t count)
{
    return (size_t)g_rand_int_range(run->random, 0, (int)count);
}

static void
feed(const wire_t *wire, const uint8_t *bytes, size_t length, int64_t time)
{
    adt_deframer_feed(wire->deframer, &(adt_chunk_t){bytes, length, time, 0, false});
}

static void
damage(const run_t *run, GByteArray *bytes)
{
    static const uint8_t specials[] = {ADT_SOF, ADT_EOF, ADT_ESCAPE, 0x00};
    const size_t at = pick(run, pick(run, 2) == 0 ? bytes->len : MIN(bytes->len, 16));

    switch (pick(run, 4)) {
    case 0:
        bytes->data[at] ^= (uint8_t)(1 + pick(run, 255));
        break;
    case 1:
        g_byte_array_remove_index(bytes, (guint)at);
        break;
    default:
        bytes->data[at] = specials[pick(run, sizeof specials)];
        break;
    }
}

static void
hear(run_t *run, const sim_frame_t *frame)
{
    wire_t *wire = &run->wires[frame->sender == ADT_ROLE_DRIVE];
    const bool is_corrupt = frame->fate == SIM_FATE_CORRUPTED;
    g_autoptr(GByteArray) bytes =
        g_byte_array_append(g_byte_array_new(), is_corrupt ? frame->heard : frame->wire,
                            (guint)(is_corrupt ? frame->heard_length : frame->length));
    size_t skipped = 0;

    if (wire->deaf > 0) {
        wire->deaf--;
        return;
    }
    switch (bytes->len > 0 && g_rand_double(run->random) < run->plan->mishap ? pick(run, 8) : 8) {
    case 0: /* frames vanish from this wire, or from both */
        run->wires[pick(run, 2)].deaf = wire->deaf = (unsigned)pick(run, 8);
        return;
    case 1: /* the first part is lost, and the capture says so */
        adt_deframer_flush(wire->deframer);
        take_item(run,
                  adt_item_of_event(&wire->like, frame->time,
                                    &(adt_event_t){ADT_EVENT_DROPPED, .detail = ADT_DROP_BYTES}));
        skipped = pick(run, bytes->len);
        break;
    case 2:
        g_byte_array_set_size(bytes, (guint)pick(run, bytes->len));
        break;
    case 3:
        feed(wire, bytes->data, bytes->len, frame->time);
        break;
    case 4:
        feed(wire, bytes->data, bytes->len, frame->time);
        damage(run, bytes);
        break;
    case 8:
        break;
    default:
        damage(run, bytes);
        break;
    }
    feed(wire, bytes->data + skipped, bytes->len - skipped, frame->time);
}

static sim_config_t
config_of(const run_t *run)
{
    sim_config_t config = sim_config_default();

    config.seed = run->seed;
    config.ack_offset = (uint8_t)(1 + run->seed % 3);
    config.max_payload = 256;
    config.workload = SIM_WORKLOAD_TRAFFIC;
    config.duration = SIM_MS(4000);
    config.drop = config.corrupt = run->seed % 4 == 0 ? 0 : 0.01;
    if (run->plan->has_keys) {
        config.script[0] = (sim_step_t){SIM_MS(200), ADT_ROLE_AUTOMATION, SIM_DO_SET_KEY,
                                        run->seed % 2 == 0 ? 32 : LONGEST_KEY};
        config.script_period = SIM_MS(300);
    }
    return config;
}

static void
play(run_t *run)
{
    const sim_config_t config = config_of(run);
    g_autoptr(sim_t) sim = sim_new(&config);
    /* In every fifth run the capture begins in the middle of a key. */
    bool has_begun = run->seed % 5 != 0 || !run->plan->has_keys;

    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) {
        if (has_begun) {
            hear(run, frame);
        } else if (frame->iu == ADT_IU_DATA && frame->exchange->opcode == 0xb5) {
            const size_t skipped = pick(run, frame->length);

            feed(&run->wires[0], frame->wire + skipped, frame->length - skipped, frame->time);
            has_begun = true;
        }
    }
}

static void
test_plan(const void *data)
{
    const plan_t *plan = data;
    const uint32_t first = kit_setting("ADT_TEST_FIRST_SEED", 1);
    uint64_t records = 0;
    uint64_t altered = 0;
    uint64_t found = 0;

    for (uint32_t seed = first; seed < first + kit_setting("ADT_TEST_RUNS", 60); seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        run_t run = {plan, seed, random, .redactor = adt_redactor_new(plan->redaction)};

        for (size_t i = 0; i < 2; i++) {
            run.wires[i] = (wire_t){&run,
                                    {.sender = i == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE},
                                    .deframer = adt_deframer_new(on_piece, &run.wires[i])};
            run.analyses[i] = adt_analysis_new(adt_revision(ADT_REVISION_ADT3));
            run.links[i] = adt_link_new(run.analyses[i], false);
        }
        play(&run);
        adt_deframer_flush(run.wires[0].deframer);
        adt_deframer_flush(run.wires[1].deframer);
        for (size_t i = 0; i < 2; i++) {
            adt_deframer_free(run.wires[i].deframer);
            adt_analysis_free(run.analyses[i]);
        }
        adt_redactor_free(run.redactor);
        records += run.id;
        altered += run.altered;
        found += run.leaks;
    }
    g_test_message("%" G_GUINT64_FORMAT " of %" G_GUINT64_FORMAT " records were altered", altered,
                   records);
    if (plan->has_keys) {
        g_assert_cmpuint(found, >, 0); /* so the search works */
    } else {
        g_assert_cmpuint(altered * 1000, <=, records);
    }
}

int
main(int argc, char **argv)
{
    static const plan_t plans[] = {
        {"/keys/good-tap", ADT_REDACT_KEYS, true, 0},
        {"/keys/poor-tap", ADT_REDACT_KEYS, true, 0.03},
        {"/keys/dreadful-tap", ADT_REDACT_KEYS, true, 0.2},
        {"/payloads/dreadful-tap", ADT_REDACT_PAYLOADS, true, 0.2},
        {"/no-keys/noisy-line", ADT_REDACT_KEYS, false, 0},
    };
    uint8_t key[LONGEST_KEY];
    uint8_t wire[ADT_WIRE_SIZE(LONGEST_KEY)];

    kit_init(&argc, &argv);
    g_test_set_nonfatal_assertions();
    for (uint32_t i = 0; i < sizeof key; i++) {
        key[i] = sim_key_byte(i);
    }
    key_parts = g_hash_table_new(NULL, NULL);
    learn_parts(key, sizeof key);
    learn_parts(wire + 1, adt_frame_to_wire(key, sizeof key, wire) - 2);
    for (size_t i = 0; i < G_N_ELEMENTS(plans); i++) {
        g_test_add_data_func(plans[i].name, &plans[i], test_plan);
    }
    return g_test_run();
}
