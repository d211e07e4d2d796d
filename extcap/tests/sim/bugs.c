/* Each bug shows on the wire as its name says, time and again, while the peer keeps the rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "referee.h"
#include "sim/model.h"

enum {
    RUNS = 4,
    THOROUGH_RUNS = 132, /* with -m thorough */
    OFTEN = 4,
};

typedef struct {
    const sim_config_t *config;
    const sim_record_t *record;
    adt_iu_t iu;
} run_t;

/* What a frame, with its acknowledgement or NULL, says about the bug. */
typedef enum {
    NOTHING,
    ABSENT,
    PRESENT,
} sign_t;

typedef sign_t (*sign_fn)(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer);

static sign_t
sign(bool occasion, bool shows)
{
    return !occasion ? NOTHING : shows ? PRESENT : ABSENT;
}

static bool
is_own(const run_t *run, const sim_frame_t *frame)
{
    return frame->sender == run->config->breacher;
}

static bool
was_taken(const run_t *run, const sim_frame_t *frame)
{
    return !is_own(run, frame) && frame->handling == SIM_HANDLING_ACCEPTED;
}

static sign_t
acks_next(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    const uint8_t number = frame->header.frame_number;

    return answer == NULL ? NOTHING
                          : sign(!is_own(run, frame) && answer->iu == ADT_IU_ACK && number != 0,
                                 answer->header.frame_number == number % 7 + 1);
}

static sign_t
acks_zero(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer G_GNUC_UNUSED)
{
    return sign(is_own(run, frame) && frame->iu == ADT_IU_ACK, frame->header.frame_number == 0);
}

static sign_t
never_acks(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    return sign(was_taken(run, frame) && frame->iu == run->iu, answer == NULL && frame->neglected);
}

static sign_t
never_responds(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    if (answer == NULL || !was_taken(run, frame) || frame->iu != run->iu) {
        return NOTHING;
    }
    return sign(frame->iu != ADT_IU_COMMAND || frame->payload[4] == 0x12,
                frame->exchange->response == 0 && frame->neglected);
}

static bool
was_naked(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    return is_own(run, frame) && answer != NULL && answer->iu == ADT_IU_NAK &&
           answer->payload[0] == 0xc1;
}

/* NULL if the frame was never in a recovery. */
static const sim_recovery_t *
recovery_of(const run_t *run, const sim_frame_t *frame)
{
    for (guint i = 0; i < run->record->recoveries->len; i++) {
        const sim_recovery_t *recovery = run->record->recoveries->pdata[i];

        if (recovery->frame_in_error == frame->number) {
            return recovery;
        }
    }
    return NULL;
}

static sign_t
never_recovers(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    return sign(was_naked(run, frame, answer), recovery_of(run, frame) == NULL);
}

static sign_t
recovers_late(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer)
{
    const sim_recovery_t *recovery = was_naked(run, frame, answer) ? recovery_of(run, frame) : NULL;

    return recovery == NULL ? NOTHING
                            : sign(true, recovery->start_time - frame->time >= frame->period);
}

static sign_t
just_repeats(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer G_GNUC_UNUSED)
{
    return sign(is_own(run, frame) &&
                    (frame->retransmission_of != 0 || frame->iu == ADT_IU_RECOVERY),
                frame->iu != ADT_IU_RECOVERY && frame->breach);
}

static sign_t
names_itself(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer G_GNUC_UNUSED)
{
    return sign(is_own(run, frame) && (frame->iu == ADT_IU_RESPONSE || frame->iu == ADT_IU_DATA),
                adt_originator(&frame->header) == frame->sender);
}

static sign_t
stays_slow(const run_t *run, const sim_frame_t *frame, const sim_frame_t *answer G_GNUC_UNUSED)
{
    return sign(is_own(run, frame), frame->baud == ADT_DEFAULT_BAUD);
}

typedef struct {
    const char *name;
    const char *rule; /* the clause that the referee must find broken, in a frame marked so */
    sign_fn sign;     /* which must be present often, and never absent */
    adt_iu_t iu;
    const char *wire; /* the frame of check_encoder() */
} symptom_t;

/* The right bytes are 00047fdb7fdd7fffea7fdb. */
#define ENCODER(name, bytes)                                                                       \
    {                                                                                              \
        name, "7.1", .wire = "5b2112" bytes "5d"                                                   \
    }

static const symptom_t symptoms[] = {
    ENCODER("checksum-seed", "00047fdb7fdd7fffeaa4"),
    ENCODER("checksum-without-header", "00047fdb7fdd7fffea6c"),
    ENCODER("checksum-with-sof", "00047fdb7fdd7fffea00"),
    ENCODER("checksum-after-stuffing", "00047fdb7fdd7fffeaa4"),
    ENCODER("checksum-sum", "00047fdb7fdd7fffeaa7"),
    ENCODER("checksum-unstuffed", "00047fdb7fdd7fffea5b"),
    ENCODER("sof-unstuffed", "00045b7fdd7fffea5b"),
    ENCODER("eof-unstuffed", "00047fdb5d7fffea7fdb"),
    ENCODER("escape-unstuffed", "00047fdb7fdd7fea7fdb"),
    ENCODER("escape-without-xor", "00047f5b7f5d7f7fea7f5b"),
    ENCODER("size-with-header", "00087fdb7fdd7fffea57"),
    ENCODER("size-with-checksum", "00057fdb7fdd7fffea5a"),
    ENCODER("size-after-stuffing", "00077fdb7fdd7fffea58"),
    ENCODER("size-swapped", "04007fdb7fdd7fffea7fdb"),
    {"ack-next-number", "7.3", .sign = acks_next},
    {"ack-number-zero", "7.3", .sign = acks_zero},
    {"plain-ack-for-recovery", .rule = "7.5.9"},
    {"nop-unacknowledged", .sign = never_acks, .iu = ADT_IU_NOP},
    {"pause-unacknowledged", .sign = never_acks, .iu = ADT_IU_PAUSE},
    {"poll-unacknowledged", .sign = never_acks, .iu = ADT_IU_VHF_REQUEST},
    {"data-unacknowledged", .sign = never_acks, .iu = ADT_IU_DATA},
    {"aer-unacknowledged", .sign = never_acks, .iu = ADT_IU_AER},
    {"ack-offset-ignored", .rule = "4.4"},
    {"nak-taken-for-ack", .sign = never_recovers},
    {"retransmits-without-recovery", .sign = just_repeats},
    {"recovery-next-number", .rule = "7.5.8"},
    {"timeout-too-short", .rule = "4.11.1"},
    {"numbers-kept-after-aoe", .rule = "4.5.2"},
    {"numbers-wrap-to-zero", .rule = "4.5.2"},
    {"x-origin-names-sender", .sign = names_itself},
    {"pause-ignored", .rule = "4.3.4.4.1"},
    {"poll-unanswered", .sign = never_responds, .iu = ADT_IU_VHF_REQUEST},
    {"inquiry-unanswered", .sign = never_responds, .iu = ADT_IU_COMMAND},
    {"nak-ignored", .sign = recovers_late},
    {"rate-kept", .sign = stays_slow},
};

static void
check_signs(const run_t *run, sign_fn look)
{
    const GPtrArray *frames = run->record->frames;
    const sim_frame_t **answers = referee_answers(run->record);
    unsigned counts[PRESENT + 1] = {0};

    for (guint i = 0; i < frames->len; i++) {
        counts[look(run, frames->pdata[i], answers[i + 1])]++;
    }
    g_free(answers);
    g_assert_cmpuint(counts[ABSENT], ==, 0);
    g_assert_cmpuint(counts[PRESENT], >=, OFTEN);
}

static void
check_marks(const sim_config_t *config, const sim_record_t *record)
{
    uint64_t marked = 0;

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        g_assert_false(frame->sender == config->breacher ? frame->neglected : frame->breach);
        g_assert_cmpint(frame->time, <=, config->duration);
        marked += frame->breach || frame->neglected;
    }
    g_assert_cmpuint(record->breaches, ==, marked);
    g_assert_cmpuint(marked, >=, OFTEN);
}

static void
check_run(const sim_config_t *config, const symptom_t *symptom)
{
    g_autoptr(sim_t) sim = sim_new(config);
    const sim_record_t *record = sim_run(sim);
    const char *rule = NULL;

    referee_assert_conforms(config, record, adt_role_peer(config->breacher));
    check_marks(config, record);
    if (config->byte_errors > 0) {
        return;
    }
    if (symptom->rule != NULL) {
        const sim_frame_t *guilty = referee_judge_port(config, record, config->breacher, &rule);

        g_assert_true(guilty != NULL && guilty->breach);
        g_assert_true(g_str_has_prefix(rule, symptom->rule));
    }
    if (symptom->sign != NULL) {
        check_signs(&(run_t){config, record, symptom->iu}, symptom->sign);
    }
}

/* VHF Data with all three special bytes, whose checksum is special too. */
static void
check_encoder(const char *bug, const char *expected)
{
    sim_config_t config = sim_config_default();

    config.bug = bug;
    config.breacher = ADT_ROLE_DRIVE;

    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(GString) hex = g_string_new(NULL);
    sim_draft_t draft = sim_draft(sim_port(sim, ADT_ROLE_DRIVE), ADT_IU_VHF_DATA, ADT_VHF_SIZE);

    draft.header.exchange_id = 1;
    draft.header.frame_number = 2;
    adt_put32(draft.payload, 0x5b5d7fea);

    sim_frame_t *frame = sim_frame_new(sim_port(sim, ADT_ROLE_DRIVE), &draft);

    for (size_t i = 0; i < frame->length; i++) {
        g_string_append_printf(hex, "%02x", frame->wire[i]);
    }
    sim_frame_unref(frame);
    g_assert_cmpstr(hex->str, ==, expected);
}

static void
test_bug(const void *data)
{
    const symptom_t *symptom = data;
    const uint32_t index = (uint32_t)(symptom - symptoms);
    const sim_breach_t *bug = sim_bug(index);

    g_assert_cmpstr(bug->name, ==, symptom->name);
    if (symptom->wire != NULL) {
        check_encoder(bug->name, symptom->wire);
    }
    for (uint32_t i = 0; i < (g_test_thorough() ? THOROUGH_RUNS : RUNS); i++) {
        sim_config_t config = referee_config(index * RUNS + i);

        config.workload = i % 2 == 0 ? SIM_WORKLOAD_POLLING : SIM_WORKLOAD_MIXED;
        config.byte_errors = i % 4 == 3 ? 0.0002 : 0;
        config.bug = bug->name;
        config.breacher = referee_choose(bug, i / 2);
        sim_config_provoke(&config);
        if (config.baud > ADT_DEFAULT_BAUD || !bug->serial_only) {
            check_run(&config, symptom);
        }
    }
}

/* The link works until then, and the run ends on time though no login can complete. */
static void
test_late(void)
{
    sim_config_t config = referee_config(5);

    config.bug = "checksum-seed";
    config.breacher = ADT_ROLE_DRIVE;
    config.bug_time = SIM_MS(2000);
    config.duration = SIM_MS(20000);

    g_autoptr(sim_t) sim = sim_new(&config);
    const sim_record_t *record = sim_run(sim);

    check_marks(&config, record);
    g_assert_cmpuint(record->breach, >, 50);
    g_assert_cmpint(frame_numbered(record, record->breach)->start, >=, config.bug_time);
    g_assert_cmpint(frame_numbered(record, record->frames->len)->iu, ==, ADT_IU_LOGIN);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_assert_null(sim_bug(G_N_ELEMENTS(symptoms)));
    for (size_t i = 0; i < G_N_ELEMENTS(symptoms); i++) {
        g_autofree char *path = g_strconcat("/bug/", symptoms[i].name, NULL);

        g_test_add_data_func(path, &symptoms[i], test_bug);
    }
    g_test_add_func("/bug/late", test_late);
    return g_test_run();
}
