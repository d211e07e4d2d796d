/* The simulator against the standard.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "referee.h"
#include "wire/bytes.h"

enum {
    CHECK_CONDITION = 2,
    WRITE_BUFFER = 0x3b,
    READ_BUFFER = 0x3c,
};

static sim_config_t
scripted(const sim_step_t *steps, size_t count)
{
    sim_config_t config = sim_config_default();

    config.workload = SIM_WORKLOAD_NONE;
    config.starter = ADT_ROLE_AUTOMATION;
    config.record = true;
    memcpy(config.script, steps, count * sizeof *steps);
    return config;
}

/* The first frame of an IU to start at or after a time. */
static const sim_frame_t *
find(const sim_record_t *record, adt_iu_t iu, int64_t from)
{
    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        if (frame->iu == iu && frame->start >= from) {
            return frame;
        }
    }
    g_error("no %s", adt_iu_name(iu));
}

static adt_login_t
login_of(const sim_frame_t *frame)
{
    adt_login_t login;

    g_assert_true(adt_login_decode(adt_revision(ADT_REVISION_ADT3), frame->payload,
                                   frame->header.payload_size, &login));
    return login;
}

/* Frame numbers are counted from the first IU's. */
static char *
describe_annex(const sim_record_t *record, uint8_t first)
{
    GString *text = g_string_new(NULL);

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];
        const char *name = frame->iu == ADT_IU_AER            ? "IU"
                           : frame->iu == ADT_IU_RECOVERY     ? "IR"
                           : frame->iu == ADT_IU_RECOVERY_ACK ? "IR-ACK"
                                                              : adt_iu_name(frame->iu);

        if (frame->start < SIM_ANNEX_TIME) {
            continue;
        }
        g_string_append_printf(text, " %s%d", name,
                               (frame->header.frame_number + 7 - first) % 7 + 1);
        if (frame->iu == ADT_IU_NAK) {
            g_string_append_printf(text, ":%02x", frame->payload[0]);
        }
        g_string_append(text, frame->fate != SIM_FATE_DELIVERED           ? "(lost)"
                              : frame->handling == SIM_HANDLING_DUPLICATE ? "(again)"
                                                                          : "");
    }
    return g_strchug(g_string_free(text, FALSE));
}

static void
test_annex_b(void)
{
    static const struct {
        const char *frames;
        sim_cause_t cause;
    } examples[] = {
        [2] = {"IU1 NAK1:c1 IR1 IR-ACK1 IU1 ACK1", SIM_CAUSE_NAK},
        [3] = {"IU1 IU2 NAK1:c1 NAK1:84 IR1 IR-ACK1 IU1 IU2 ACK1 ACK2", SIM_CAUSE_NAK},
        [4] = {"IU1(lost) IR1 IR-ACK1 IU1 ACK1", SIM_CAUSE_TIMEOUT},
        [5] = {"IU1 IU2 ACK1(lost) ACK2 IR1 IR-ACK1 IU1(again) IU2(again) ACK1 ACK2",
               SIM_CAUSE_ACK_ORDER},
        [6] = {"IU1(lost) IU2 NAK1:83 IR1 IR-ACK1 IU1 IU2 ACK1 ACK2", SIM_CAUSE_NAK},
        [7] = {"IU1 NAK1:48(lost) IR1 IR-ACK1 IU1(again) NAK1:48", SIM_CAUSE_TIMEOUT},
        [8] = {"IU1 NAK1:48 IU2 ACK2", SIM_CAUSE_NAK},
        [9] = {"IU1 IU2 ACK1(lost) NAK2:c1(lost) IR1 IR-ACK1 IU1(again) IU2 ACK1 ACK2",
               SIM_CAUSE_TIMEOUT},
        [10] = {"IU1 IR1 ACK1 IR-ACK1 IU1(again) ACK1", SIM_CAUSE_TIMEOUT},
    };

    for (unsigned run = 0; run < 9 * 7; run++) {
        const unsigned clause = 2 + run / 7;
        const uint8_t first = (uint8_t)(1 + run % 7);
        sim_config_t config = sim_config_annex_b(clause, first);

        config.seed = run;

        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);
        g_autofree char *frames = describe_annex(record, first);

        g_assert_cmpstr(frames, ==, examples[clause].frames);
        g_assert_cmpuint(record->recoveries->len, ==, clause != 8);
        if (clause != 8) {
            const sim_recovery_t *recovery = record->recoveries->pdata[0];

            g_assert_cmpint(recovery->cause, ==, examples[clause].cause);
            g_assert_cmpint(recovery->outcome, ==, SIM_RECOVERY_SUCCEEDED);
            g_assert_cmpuint(recovery->frame_in_error, ==,
                             find(record, ADT_IU_AER, SIM_ANNEX_TIME)->number);
        }
    }
}

/* 4.5.3 against B.8. */
static void
test_refusal_keeps_number(void)
{
    sim_config_t config = sim_config_annex_b(8, 7);

    config.refusal_uses_number = SIM_NO;

    g_autoptr(sim_t) sim = sim_new(&config);
    g_autofree char *frames = describe_annex(sim_run(sim), 7);

    g_assert_cmpstr(frames, ==, "IU1 NAK1:48 IU1 ACK1");
}

/* 7.5.4: offers only fall, and both ports accept what was configured. 4.3.4.2: then 100 ms pass. */
static void
test_login(void)
{
    static const sim_step_t poll = {.action = SIM_DO_POLL};
    unsigned longest = 0;
    unsigned crossed = 0;

    for (uint32_t seed = 0; seed < 300; seed++) {
        sim_config_t config = scripted(&poll, 1);

        config.seed = seed;
        config.starter = ADT_ROLE_UNKNOWN;
        config.baud = sim_rates[seed % SIM_RATE_COUNT];
        config.ack_offset = (uint8_t)(1 + seed % 3);

        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);
        const sim_frame_t *request = find(record, ADT_IU_VHF_REQUEST, 0);
        const sim_frame_t *last_ack = frame_numbered(record, request->number - 1);
        const sim_exchange_t *exchange = last_ack->exchange;
        adt_login_t before = login_of(frame_numbered(record, exchange->request));
        unsigned count = 1;
        unsigned accepts = 0;

        for (uint64_t n = exchange->request + 1; n < request->number; n++) {
            const sim_frame_t *frame = frame_numbered(record, n);

            g_assert_cmpuint(frame->baud, ==, 9600);
            if (frame->iu == ADT_IU_LOGIN && frame->exchange == exchange) {
                const adt_login_t now = login_of(frame);

                g_assert_true(now.aoe && now.baud <= before.baud &&
                              now.max_ack_offset <= before.max_ack_offset &&
                              now.max_payload_size <= before.max_payload_size);
                accepts += now.accept;
                before = now;
                count++;
            }
        }
        g_assert_cmpuint(accepts, ==, 2);
        g_assert_true(before.baud == config.baud && before.max_ack_offset == config.ack_offset &&
                      before.max_payload_size == config.max_payload);
        g_assert_cmpint(request->start - last_ack->time, ==, SIM_MS(100));
        g_assert_cmpuint(request->baud, ==, config.baud);
        if (exchange->number > 1 || request->exchange->number > 2) { /* 4.3.3.2 */
            g_assert_cmpint(exchange->originator, ==, ADT_ROLE_AUTOMATION);
            crossed++;
        }
        longest = MAX(longest, count);
    }
    g_assert_cmpuint(longest, >=, 5);
    g_assert_cmpuint(crossed, >, 0);
}

/* 4.7, 4.5.2, 4.9: what becomes of an open command, the frame number and the rate. */
static void
test_new_session(void)
{
    static const struct {
        sim_action_t action;
        sim_choice_t aoe_resets_rate;
        sim_outcome_t outcome;
        uint8_t next_number;
        uint32_t accept_baud;
    } cases[] = {
        {SIM_DO_LOGIN, SIM_YES, SIM_OUTCOME_COMPLETED, 2, 115200},
        {SIM_DO_LOGIN_AOE, SIM_NO, SIM_OUTCOME_ABORTED_BY_LOGIN, 1, 115200},
        {SIM_DO_LOGIN_AOE, SIM_YES, SIM_OUTCOME_ABORTED_BY_LOGIN, 1, 9600},
        {SIM_DO_LOGOUT, SIM_NO, SIM_OUTCOME_ABORTED_BY_LOGOUT, 1, 9600},
        {SIM_DO_RESET, SIM_NO, SIM_OUTCOME_ABORTED_BY_RESET, 1, 9600},
        {SIM_DO_POWER_CYCLE, SIM_NO, SIM_OUTCOME_ABORTED_BY_RESET, 1, 9600},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        const sim_step_t steps[] = {{.time = SIM_MS(1000), .action = SIM_DO_SELF_TEST},
                                    {.time = SIM_MS(1100), .action = cases[i].action},
                                    {.time = SIM_MS(9000), .action = SIM_DO_POLL}};
        sim_config_t config = scripted(steps, G_N_ELEMENTS(steps));

        config.aoe_resets_rate = cases[i].aoe_resets_rate;

        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);
        const sim_frame_t *poll = find(record, ADT_IU_VHF_REQUEST, 0);
        const sim_frame_t *login = poll;

        while (login->iu != ADT_IU_LOGIN) {
            login = frame_numbered(record, login->number - 1);
        }
        g_assert_cmpint(login->start, >, SIM_MS(1100));
        g_assert_cmpuint(login->baud, ==, cases[i].accept_baud);
        g_assert_cmpint(find(record, ADT_IU_COMMAND, 0)->exchange->outcome, ==, cases[i].outcome);
        g_assert_cmpuint(poll->header.frame_number, ==, cases[i].next_number);
        g_assert_cmpint(poll->exchange->outcome, ==, SIM_OUTCOME_COMPLETED);
    }
}

/* 4.6.2.5.4 and 4.6.2.2: after two Initiate Recovery IUs the port logs in at 9600 baud, and its
 * peer follows because of the framing errors. */
static void
test_failed_recovery(void)
{
    static const sim_step_t poll = {.time = SIM_MS(1000), .action = SIM_DO_POLL};
    sim_config_t config = scripted(&poll, 1);

    config.faults[0] = (sim_fault_t){
        .effect = SIM_FAULT_CORRUPT, .sender = ADT_ROLE_AUTOMATION, .iu = ADT_IU_VHF_REQUEST};
    config.faults[1] = (sim_fault_t){
        .effect = SIM_FAULT_BUSY, .sender = ADT_ROLE_AUTOMATION, .iu = ADT_IU_RECOVERY, .count = 2};

    g_autoptr(sim_t) sim = sim_new(&config);
    const sim_record_t *record = sim_run(sim);
    const sim_recovery_t *recovery = record->recoveries->pdata[0];
    const sim_frame_t *login = find(record, ADT_IU_LOGIN, poll.time);
    const sim_frame_t *next = frame_numbered(record, login->number + 1);

    g_assert_cmpint(recovery->outcome, ==, SIM_RECOVERY_FAILED);
    g_assert_cmpuint(recovery->attempts, ==, 2);
    g_assert_cmpuint(find(record, ADT_IU_RECOVERY_NAK, 0)->payload[0], ==, 0x41);
    g_assert_true(login->baud == 9600 && login_of(login).aoe);
    g_assert_cmpint(login->fate, ==, SIM_FATE_WRONG_RATE);
    g_assert_true(next->sender == ADT_ROLE_DRIVE && next->baud == 9600 && login_of(next).aoe);
}

/* 7.5.4, 7.5.5, 4.11.1 */
static void
test_tcp(void)
{
    static const sim_step_t steps[] = {{.time = SIM_MS(1000), .action = SIM_DO_LOGOUT},
                                       {.time = SIM_MS(5000), .action = SIM_DO_POLL}};
    sim_config_t config = scripted(steps, G_N_ELEMENTS(steps));

    config.baud = 0;
    config.faults[0] = (sim_fault_t){
        .effect = SIM_FAULT_DROP, .sender = ADT_ROLE_AUTOMATION, .iu = ADT_IU_VHF_REQUEST};

    g_autoptr(sim_t) sim = sim_new(&config);
    const sim_record_t *record = sim_run(sim);
    const int64_t waited =
        find(record, ADT_IU_RECOVERY, 0)->start - find(record, ADT_IU_VHF_REQUEST, 0)->time;

    g_assert_cmpuint(login_of(find(record, ADT_IU_LOGIN, 0)).baud, ==, 0);
    g_assert_cmpuint(find(record, ADT_IU_LOGOUT, 0)->connection, ==, 0);
    g_assert_cmpuint(find(record, ADT_IU_LOGIN, SIM_MS(1000))->connection, ==, 1);
    g_assert_true(waited >= SIM_MS(2500) && waited <= SIM_MS(3000));
}

/* The steady workloads make as many exchanges as asked for, and only those. */
static void
test_workloads(void)
{
    for (sim_workload_t kind = SIM_WORKLOAD_POLLING; kind <= SIM_WORKLOAD_ALL_BYTES; kind++) {
        sim_config_t config = sim_config_default();

        config.workload = kind;
        config.starter = ADT_ROLE_AUTOMATION;
        config.exchanges = 20;
        config.record = true;

        g_autoptr(sim_t) sim = sim_new(&config);
        const sim_record_t *record = sim_run(sim);

        g_assert_cmpuint(record->exchanges->len, ==, 1 + 20);
        for (guint i = 3; i <= 20; i++) {
            const sim_exchange_t *before = record->exchanges->pdata[i - 1];
            const sim_exchange_t *exchange = record->exchanges->pdata[i];

            g_assert_cmpint(exchange->outcome, ==, SIM_OUTCOME_COMPLETED);
            if (kind == SIM_WORKLOAD_POLLING) {
                g_assert_cmpint(exchange->request_time - before->request_time, ==, SIM_MS(100));
            } else if (kind == SIM_WORKLOAD_LOG_SENSE) {
                g_assert_cmpuint(exchange->request - before->request, ==, 6);
                g_assert_cmpuint(exchange->data->len, ==, 4U + adt_get16(exchange->data->data + 2));
            } else {
                g_assert_cmpuint(exchange->opcode, ==,
                                 exchange->data_out ? WRITE_BUFFER : READ_BUFFER);
                g_assert_cmpuint(exchange->data->len, ==, 256);
                for (unsigned byte = 0; byte < 256; byte++) {
                    g_assert_cmpuint(exchange->data->data[byte], ==, byte);
                }
            }
        }
    }
}

static void
test_cartridge(void)
{
    static const sim_step_t steps[] = {
        {.action = SIM_DO_ENABLE_AER},
        {.time = SIM_MS(1000), .action = SIM_DO_LOAD},
        {.time = SIM_MS(2000), .action = SIM_DO_INSERT},
        {.time = SIM_MS(3000), .action = SIM_DO_LOAD},
        {.time = SIM_MS(8000), .action = SIM_DO_UNLOAD},
        {.time = SIM_MS(12000), .action = SIM_DO_REMOVE},
    };
    const sim_config_t config = scripted(steps, G_N_ELEMENTS(steps));
    g_autoptr(sim_t) sim = sim_new(&config);
    const sim_record_t *record = sim_run(sim);
    const sim_frame_t *failure = find(record, ADT_IU_RESPONSE, 0);
    g_autoptr(GString) states = g_string_new(NULL);

    for (guint i = 0; i < record->frames->len; i++) {
        const sim_frame_t *frame = record->frames->pdata[i];

        if (frame->iu == ADT_IU_AER) {
            g_string_append_printf(states, "%02x ", frame->payload[1]);
        }
    }
    g_assert_cmpstr(states->str, ==, "30 10 90 14 94 16 96 17 96 94 90 30 20 ");
    g_assert_cmpuint(failure->exchange->status, ==, CHECK_CONDITION);
    g_assert_cmpuint(failure->payload[4 + 2], ==, 0x02);
    g_assert_cmpuint(adt_get16(failure->payload + 4 + 12), ==, 0x3a00);
    g_assert_cmpuint(find(record, ADT_IU_RESPONSE, SIM_MS(3000))->exchange->status, ==, 0);
}

static void
test_dead_line_ends(void)
{
    sim_config_t config = sim_config_default();
    const sim_frame_t *frame;

    config.drop = 1;

    g_autoptr(sim_t) sim = sim_new(&config);

    while ((frame = sim_next(sim)) != NULL) {
        g_assert_cmpint(frame->iu, ==, ADT_IU_LOGIN);
    }
}

static void
test_mishear(void)
{
    static const uint8_t wire[] = {0x5b, 0x00, 0xff, 0x55, 0x5d};
    g_autoptr(GByteArray) heard = g_byte_array_new();

    /* A UART bears an error of 2 %. */
    g_assert_cmpuint(sim_mishear(wire, sizeof wire, 9600, 9800, heard), ==, 0);
    g_assert_cmpmem(heard->data, heard->len, wire, sizeof wire);

    /* At twelve times the rate, each of the five runs of low bits in 55h is a break. */
    g_byte_array_set_size(heard, 0);
    g_assert_cmpuint(sim_mishear(wire + 3, 1, 9600, 115200, heard), ==, 5);
    g_assert_cmpmem(heard->data, heard->len, "\0\0\0\0\0", 5);
}

static void
test_bad_configurations(void)
{
    sim_config_t configs[8];

    for (size_t i = 0; i < G_N_ELEMENTS(configs); i++) {
        configs[i] = sim_config_default();
    }
    g_assert_null(sim_config_check(configs));
    configs[0].baud = 4800;
    configs[1].ack_offset = 4;
    configs[2].max_payload = 255;
    configs[3].max_payload = SIM_MAX_PAYLOAD + 1;
    configs[4].breach = "no-such-rule";
    configs[5].breach = "pause-by-drive";
    configs[5].breacher = ADT_ROLE_AUTOMATION;
    configs[6].script[0] = (sim_step_t){.time = 2, .action = SIM_DO_NOP};
    configs[6].script[1] = (sim_step_t){.time = 1, .action = SIM_DO_NOP};
    configs[7].workload = SIM_WORKLOAD_POLLING;
    configs[7].poll_interval = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(configs); i++) {
        g_assert_nonnull(sim_config_check(&configs[i]));
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/sim/annex-b", test_annex_b);
    g_test_add_func("/sim/refusal-keeps-number", test_refusal_keeps_number);
    g_test_add_func("/sim/login", test_login);
    g_test_add_func("/sim/new-session", test_new_session);
    g_test_add_func("/sim/failed-recovery", test_failed_recovery);
    g_test_add_func("/sim/tcp", test_tcp);
    g_test_add_func("/sim/workloads", test_workloads);
    g_test_add_func("/sim/cartridge", test_cartridge);
    g_test_add_func("/sim/dead-line-ends", test_dead_line_ends);
    g_test_add_func("/sim/mishear", test_mishear);
    g_test_add_func("/sim/bad-configurations", test_bad_configurations);
    return g_test_run();
}
