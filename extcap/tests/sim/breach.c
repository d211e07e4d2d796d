/* Each breach is committed once, the peer reacts as the standard says, and the link goes on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "referee.h"
#include "wire/bytes.h"

enum {
    ACK = 0,
    SILENCE = -1,
    EITHER_WAY = -2,
};

typedef struct {
    const char *name;
    int answer;        /* or a NAK's payload (table 53) */
    const char *rule;  /* the clause that the referee must find broken */
    uint32_t response; /* response code, then ASC and ASCQ, in the target's SCSI Response */
} reaction_t;

/* The rest are acknowledged. */
static const reaction_t reactions[] = {
    {"header-reserved-bit", .answer = 0x05},
    {"reserved-protocol", .answer = 0x40},
    {"reserved-frame-type", .answer = 0x48},
    {"frame-number-not-zero", 0x43, .rule = "7.3"},
    {"frame-number-zero", 0x43, .rule = "4.5.2"},
    {"pause-by-drive", .answer = 0x43},
    {"reset-by-drive", .answer = 0x43},
    {"vhf-request-by-drive", .answer = 0x48},
    {"vhf-data-by-automation", .answer = 0x48},
    {"aer-by-automation", .answer = 0x48},
    {"x-origin", .answer = 0x06},
    {"login-too-short", .answer = 0x49},
    {"login-payload-size", .answer = 0x49},
    {"login-baud", .answer = 0x49},
    {"login-accept-changed", .answer = 0x49},
    {"login-accept-missing", .answer = 0x49},
    {"login-raised", .answer = EITHER_WAY}, /* refused only by a port that has sent ACCEPT */
    {"login-aoe-dropped", .answer = EITHER_WAY},
    {"payload-too-large", 0x47, .rule = "7.3"},
    {"ack-offset-exceeded", SILENCE, .rule = "4.4"},
    {"frame-number-skipped", 0x83, .rule = "4.5.2"},
    {"exchange-id-in-use", .answer = 0x06},
    {"no-such-exchange", .answer = 0x06},
    {"sent-while-paused", ACK, .rule = "4.3.4.4.1"},
    {"sent-during-login", 0x42, .rule = "4.3.2"},
    {"sent-while-logged-out", 0x45, .rule = "4.3.2"},
    {"sent-during-recovery", ACK, .rule = "4.3.5.3.1"},
    {"retransmission-changed", ACK, .rule = "4.6.2.5.4"},
    {"recovery-retry-changed", ACK, .rule = "7.5.8"},
    {"recovery-too-many", ACK, .rule = "4.6.2.5.4"},
    {"timeout-too-early", ACK, .rule = "4.11.1"},
    {"command-size", .response = 0x020000},
    {"task-management-size", .response = 0x020000},
    {"data-empty", .response = 0x0e01},
    {"data-offset", .response = 0x4b05},
    {"data-overrun", .response = 0x4b02},
};

static reaction_t
reaction_to(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(reactions); i++) {
        if (g_str_equal(reactions[i].name, name)) {
            return reactions[i];
        }
    }
    return (reaction_t){.answer = ACK};
}

static void
check_reaction(const sim_record_t *record, const reaction_t *reaction)
{
    const sim_frame_t *breach = frame_numbered(record, record->breach);
    int answer = SILENCE;
    unsigned breaches = 0;

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        breaches += frame->breach;
        if (frame->answers == breach->number) {
            answer = frame->iu == ADT_IU_NAK ? frame->payload[0] : ACK;
        }
    }
    g_assert_cmpuint(breaches, ==, 1);
    if (reaction->answer != EITHER_WAY) {
        g_assert_cmpint(answer, ==, reaction->answer);
    }
    if (reaction->response != 0) {
        const sim_frame_t *response = frame_numbered(record, breach->exchange->response);
        const uint32_t sense = response->payload[3] != 0 ? adt_get16(response->payload + 16) : 0;

        g_assert_cmphex((uint32_t)response->payload[0] << 16 | sense, ==, reaction->response);
    }
}

static void
check_run(const sim_config_t *config)
{
    const reaction_t reaction = reaction_to(config->breach);
    g_autoptr(sim_t) sim = sim_new(config);
    const sim_record_t *record = sim_run(sim);
    const char *rule = NULL;
    const sim_frame_t *guilty = referee_judge(config, record, &rule);
    unsigned completed_since = 0;

    g_assert_cmpint(frame_numbered(record, record->breach)->sender, ==, config->breacher);
    check_reaction(record, &reaction);
    g_assert_cmpuint(guilty != NULL ? guilty->number : 0, ==,
                     reaction.rule != NULL ? record->breach : 0);
    g_assert_true(reaction.rule == NULL || g_str_has_prefix(rule, reaction.rule));
    for (guint i = 0; i < record->exchanges->len; i++) {
        const sim_exchange_t *exchange = record->exchanges->pdata[i];

        g_assert_cmpint(exchange->outcome, !=, SIM_OUTCOME_OPEN);
        completed_since +=
            exchange->request > record->breach && exchange->outcome == SIM_OUTCOME_COMPLETED;
    }
    g_assert_cmpuint(completed_since, >=, 5);
}

/* On a line whose chances do not rest. */
static void
check_repeated(const sim_breach_t *breach)
{
    sim_config_t config = referee_config(5);

    config.workload = SIM_WORKLOAD_POLLING;
    config.poll_interval = SIM_MS(500);
    config.duration = SIM_MS(40000);
    config.byte_errors = 0.0002;
    config.breach = breach->name;
    config.breacher = referee_choose(breach, 0);
    config.breach_period = SIM_MS(5000);

    g_autoptr(sim_t) sim = sim_new(&config);
    const sim_record_t *record = sim_run(sim);

    referee_assert_conforms(&config, record, adt_role_peer(config.breacher));
    g_assert_true(record->breaches >= 5 && record->breaches <= 8);
}

static void
test_breach(const void *data)
{
    const sim_breach_t *breach = data;

    check_repeated(breach);
    for (uint32_t seed = 0; seed < 66; seed++) {
        sim_config_t config = referee_config(seed);

        config.workload = seed < 33 ? SIM_WORKLOAD_POLLING : SIM_WORKLOAD_TRAFFIC;
        config.exchanges = 60;
        config.breach_time = SIM_MS(400);
        config.max_payload = seed % 5 == 0 ? 256 : 1024;
        config.breach = breach->name;
        config.breacher = referee_choose(breach, seed);
        if (config.baud != 0 || !breach->serial_only) {
            check_run(&config);
        }
    }
}

int
main(int argc, char **argv)
{
    const sim_breach_t *breach;

    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; (breach = sim_breach(i)) != NULL; i++) {
        g_autofree char *path = g_strconcat("/breach/", breach->name, NULL);

        g_test_add_data_func(path, breach, test_breach);
    }
    return g_test_run();
}
