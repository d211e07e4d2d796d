/* The analysis against the simulator's own record. The two share no logic.
 *
 * ADT_TEST_RUNS and ADT_TEST_FIRST_SEED choose other runs than the usual ones.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/overhear.h"
#include "analysis/script.h"

static uint32_t first_seed;
static uint32_t runs;

static bool
one_in(GRand *random, int count)
{
    return g_rand_int_range(random, 0, count) == 0;
}

static adt_role_t
either_role(GRand *random)
{
    return g_rand_boolean(random) ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
}

/* Any rate and ACK offset, on a line that loses up to 10 % of the frames. */
static sim_config_t
random_link(GRand *random, uint32_t seed)
{
    static const double losses[] = {0, 0.005, 0.02, 0.05, 0.10};
    const double loss = losses[g_rand_int_range(random, 0, G_N_ELEMENTS(losses))];
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.exchanges = 60;
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.baud = one_in(random, 8) ? 0 : sim_rates[g_rand_int_range(random, 0, SIM_RATE_COUNT)];
    config.max_payload = (uint16_t)(256 << g_rand_int_range(random, 0, 3));
    config.drop = loss * g_rand_double(random);
    config.corrupt = loss - config.drop;
    config.delay = one_in(random, 3) ? 0.03 : 0;
    config.max_delay = SIM_MS(one_in(random, 2) ? 50 : 500);
    config.busy = one_in(random, 3) ? 0.03 : 0;
    config.refuse = one_in(random, 3) ? 0.03 : 0;
    return config;
}

static sim_tap_config_t
random_tap(GRand *random, uint32_t seed)
{
    sim_tap_config_t tap = {.seed = seed, .at_receivers = g_rand_boolean(random)};

    tap.start = one_in(random, 3) ? SIM_MS(g_rand_int_range(random, 0, 2000)) : 0;
    tap.only = one_in(random, 10) ? either_role(random) : ADT_ROLE_UNKNOWN;
    tap.miss = one_in(random, 3) ? g_rand_double_range(random, 0, 0.1) : 0;
    tap.garble = one_in(random, 4) ? g_rand_double_range(random, 0, 0.1) : 0;
    tap.rescue = one_in(random, 2) ? 0.5 : 0;
    if (one_in(random, 3)) {
        tap.late = either_role(random);
        tap.lag = SIM_MS(g_rand_int_range(random, 1, 21));
        tap.jitter = g_rand_boolean(random);
    }
    tap.swapped = one_in(random, 6);
    tap.anonymous = one_in(random, 12);
    return tap;
}

static const adt_facts_t *
facts_of(const listener_t *listener, uint64_t id)
{
    return script_facts(listener->facts, (int)id);
}

/* Fails the test, but goes on, so that one run shows how many seeds are affected. */
static bool
expect(bool holds, const listener_t *listener, uint32_t seed, uint64_t id, const char *what)
{
    if (!holds) {
        g_printerr("seed %u, frame %u: %s\n", seed, (unsigned)id, what);
        if (!g_test_failed() || runs == 1) {
            listener_explain(listener, (uint32_t)id + 4);
        }
        g_test_fail();
    }
    return holds;
}

static void
expect_none_of(adt_severity_t severity, const listener_t *listener, uint32_t seed)
{
    for (uint32_t id = 1; id <= listener->facts->len; id++) {
        const adt_facts_t *facts = facts_of(listener, id);

        for (size_t i = 0; i < facts->finding_count; i++) {
            const adt_rule_t *rule = adt_rule(facts->findings[i].rule);
            if (!expect(rule->severity != severity, listener, seed, id, rule->name)) {
                return;
            }
        }
    }
}

static void
test_no_false_blame(void)
{
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        const sim_config_t config = random_link(random, seed);
        const sim_tap_config_t tap = random_tap(random, seed);
        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = listen_to(sim, &tap);

        expect_none_of(ADT_SEVERITY_VIOLATION, listener, seed);
    }
}

/* Returns whether a run has a violation. That is excused only if a damaged frame has passed the
 * checksum before the line has shown itself to be noisy, by two accidents. */
static bool
is_ambiguous(const listener_t *listener, uint32_t seed)
{
    unsigned accidents = 0;
    uint32_t damaged_at = 0;
    bool slipped = false;
    bool blamed = false;

    for (uint32_t id = 1; id <= listener->facts->len; id++) {
        const adt_facts_t *facts = facts_of(listener, id);
        const sim_frame_t *truth = g_ptr_array_index(listener->truths, id - 1);

        slipped |= g_array_index(listener->slipped, bool, id - 1) ||
                   (truth->received != NULL && truth->received != truth);
        for (size_t i = 0; i < facts->finding_count; i++) {
            const adt_rule_id_t rule = facts->findings[i].rule;

            if (rule == ADT_RULE_CORRUPT_FRAME || rule == ADT_RULE_STRAY_BYTES) {
                accidents += damaged_at == 0 || id > damaged_at + 1;
                damaged_at = id;
            } else if (adt_rule(rule)->severity == ADT_SEVERITY_VIOLATION && !blamed) {
                blamed = true;
                expect(slipped && accidents < 2, listener, seed, id, adt_rule(rule)->name);
            }
        }
    }
    return blamed;
}

/* The line and the tap flip several bits of a frame, and lose and insert bytes. */
static void
test_byte_errors(void)
{
    unsigned ambiguous = 0;

    for (uint32_t seed = first_seed; seed < first_seed + MAX(runs / 4, 1); seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        sim_config_t config = random_link(random, seed);
        const double byte_errors = one_in(random, 2) ? 0.0002 : 0.002;
        const sim_tap_config_t tap = {
            .seed = seed,
            .at_receivers = !one_in(random, 4),
            .byte_errors = one_in(random, 4) ? byte_errors : 0,
        };

        config.drop = 0;
        config.corrupt = 0;
        config.byte_errors = config.baud != 0 ? byte_errors : 0;
        config.max_frames = 2000;

        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = listen_to(sim, &tap);

        ambiguous += is_ambiguous(listener, seed);
    }
    g_test_message("%u of %u runs look byte for byte like a breach", ambiguous, MAX(runs / 4, 1));
}

/* With a perfect tap, the analysis gives frame n the id n. */

static bool
compare_frame(const listener_t *listener, uint32_t seed, const sim_frame_t *frame, bool prompt)
{
    const adt_facts_t *facts = facts_of(listener, frame->number);
    const bool opens = frame->exchange != NULL && frame->exchange->request == frame->number;
    const bool begins = frame->recovery != NULL && frame->recovery->first_frame == frame->number;
    const uint64_t id = frame->number;

    return expect(facts->sender == frame->sender, listener, seed, id, "sender") &&
           expect(facts->retransmission_of == frame->retransmission_of, listener, seed, id,
                  "original") &&
           expect(!prompt || frame->header.frame_number == 0 || frame->iu != ADT_IU_ACK ||
                      facts->ack_for == frame->answers,
                  listener, seed, id, "frame acknowledged") &&
           expect(!prompt || !facts->duplicate || frame->handling != SIM_HANDLING_ACCEPTED,
                  listener, seed, id, "duplicate") &&
           expect(facts->opens_exchange == opens, listener, seed, id, "opens an exchange") &&
           expect((facts->cause != ADT_CAUSE_NONE) == begins, listener, seed, id,
                  "begins a recovery") &&
           expect(!begins || facts->frame_in_error == frame->recovery->frame_in_error, listener,
                  seed, id, "frame in error") &&
           expect(adt_iu_is_acknowledgement(frame->iu) || frame->exchange == NULL ||
                      facts->exchange == facts_of(listener, frame->exchange->request)->exchange,
                  listener, seed, id, "exchange");
}

/* Whether every acknowledgement sent in a stretch of the run arrived, and at once. Otherwise the
 * tap has seen what the port has not, and may rightly draw another conclusion. */
static bool
is_transparent(const sim_record_t *record, uint64_t from, uint64_t to)
{
    for (uint64_t number = from; number <= MIN(to, record->frames->len); number++) {
        const sim_frame_t *frame = g_ptr_array_index(record->frames, number - 1);

        if (adt_iu_is_acknowledgement(frame->iu) &&
            (frame->fate != SIM_FATE_DELIVERED || frame->arrival > frame->time)) {
            return false;
        }
    }
    return true;
}

/* Whether the peer refused anything, or acknowledged a later frame, before a recovery began. */
static bool
is_prompted(const sim_record_t *record, const sim_recovery_t *truth)
{
    for (uint64_t number = truth->frame_in_error; number < truth->first_frame; number++) {
        const sim_frame_t *frame = g_ptr_array_index(record->frames, number - 1);

        if (frame->sender != truth->port &&
            (frame->iu == ADT_IU_NAK || frame->answers > truth->frame_in_error)) {
            return true;
        }
    }
    return false;
}

static bool
is_login(const sim_record_t *record, uint64_t number)
{
    return ((const sim_frame_t *)g_ptr_array_index(record->frames, number - 1))->iu == ADT_IU_LOGIN;
}

/* Whether a Port Login aborted exchanges in its sender only, as it was lost or crossed a Port
 * Logout. The other port then ends them for a reason of its own. */
static bool
is_one_sided(const sim_record_t *record, uint64_t login)
{
    const sim_frame_t *frame = g_ptr_array_index(record->frames, login - 1);

    if (frame->fate != SIM_FATE_DELIVERED) {
        return true;
    }
    for (uint64_t number = login - 1; number > 0; number--) {
        const sim_frame_t *earlier = g_ptr_array_index(record->frames, number - 1);

        if (earlier->sender != frame->sender && !adt_iu_is_acknowledgement(earlier->iu)) {
            return earlier->iu == ADT_IU_LOGOUT;
        }
    }
    return false;
}

/* Whether the exchange was ending anyway, by any frame of the peer's but the ACK of its request, as
 * something aborted it. Then each port has its own idea of which came first. */
static bool
is_race(const sim_record_t *record, const sim_exchange_t *truth, adt_outcome_t seen,
        adt_outcome_t real)
{
    const bool aborted = seen >= ADT_OUTCOME_ABORTED_BY_TMF || real >= ADT_OUTCOME_ABORTED_BY_TMF;
    const bool managed = seen == ADT_OUTCOME_ABORTED_BY_TMF || real == ADT_OUTCOME_ABORTED_BY_TMF;
    const bool simple =
        truth->iu < ADT_IU_COMMAND || truth->iu == ADT_IU_AER || truth->iu == ADT_IU_AER_EXPANDED;
    bool ending = truth->response != 0 || (managed && seen != ADT_OUTCOME_OPEN &&
                                           MIN(seen, real) == ADT_OUTCOME_ABORTED_BY_TMF);

    for (guint i = (guint)truth->request; i < record->frames->len && aborted && !ending; i++) {
        const sim_frame_t *frame = g_ptr_array_index(record->frames, i);
        ending = frame->exchange == truth &&
                 (frame->iu == ADT_IU_NAK || (simple && frame->iu == ADT_IU_ACK));
    }
    /* A NAK for a later frame looks just like one for a request that was lost. */
    const sim_frame_t *request = g_ptr_array_index(record->frames, truth->request - 1);
    return aborted &&
           (ending || (seen == ADT_OUTCOME_REFUSED && request->fate != SIM_FATE_DELIVERED));
}

typedef struct {
    int outcome;
    uint32_t id; /* of the frame that gave it */
} verdict_t;

static void
compare_recovery(const listener_t *listener, uint32_t seed, const sim_record_t *record,
                 const sim_recovery_t *truth, const verdict_t *verdict)
{
    static const adt_cause_t causes[] = {
        [SIM_CAUSE_TIMEOUT] = ADT_CAUSE_TIMEOUT,
        [SIM_CAUSE_NAK] = ADT_CAUSE_NAK,
        [SIM_CAUSE_ACK_ORDER] = ADT_CAUSE_ACK_ORDER,
    };
    const uint64_t id = truth->first_frame;
    const bool succeeded = truth->outcome == SIM_RECOVERY_SUCCEEDED;

    expect(verdict->outcome != ADT_RECOVERY_UNSETTLED, listener, seed, id, "recovery not settled");
    /* A login after a second attempt looks the same whether or not the answer to that arrived. */
    if (truth->outcome != SIM_RECOVERY_INTERRUPTED &&
        !(succeeded && truth->attempts == 2 && is_login(record, verdict->id))) {
        expect((verdict->outcome == ADT_RECOVERY_SUCCEEDED) == succeeded, listener, seed,
               verdict->id, "outcome of the recovery");
    }
    /* A timer can run out just as the answer comes that would have started the recovery too. */
    const adt_cause_t cause = facts_of(listener, id)->cause;
    const bool race = truth->cause == SIM_CAUSE_TIMEOUT && cause != ADT_CAUSE_UNKNOWN &&
                      is_prompted(record, truth);

    if (!race && is_transparent(record, truth->frame_in_error, id)) {
        expect(cause == causes[truth->cause], listener, seed, id,
               adt_cause_name(causes[truth->cause]));
    }
}

static void
compare_exchange(const listener_t *listener, uint32_t seed, const sim_record_t *record,
                 const sim_exchange_t *truth, const verdict_t *verdict)
{
    static const adt_outcome_t outcomes[] = {
        [SIM_OUTCOME_COMPLETED] = ADT_OUTCOME_COMPLETED,
        [SIM_OUTCOME_REFUSED] = ADT_OUTCOME_REFUSED,
        [SIM_OUTCOME_ABORTED_BY_TASK_MANAGEMENT] = ADT_OUTCOME_ABORTED_BY_TMF,
        [SIM_OUTCOME_ABORTED_BY_LOGIN] = ADT_OUTCOME_ABORTED_BY_AOE,
        [SIM_OUTCOME_ABORTED_BY_LOGOUT] = ADT_OUTCOME_ABORTED_BY_LOGOUT,
        [SIM_OUTCOME_ABORTED_BY_RESET] = ADT_OUTCOME_ABORTED_BY_RESET,
    };
    const uint64_t id = truth->request;

    if (truth->outcome == SIM_OUTCOME_COMPLETED && truth->response != 0) {
        const adt_facts_t *response = facts_of(listener, truth->response);

        expect(response->is_response && response->request == id &&
                   response->response_time == truth->response_time - truth->request_time,
               listener, seed, truth->response, "response");
    }
    if (verdict->outcome == ADT_OUTCOME_ABORTED_BY_AOE && is_one_sided(record, verdict->id)) {
        return;
    }
    if (truth->outcome != SIM_OUTCOME_ABANDONED &&
        verdict->outcome != (int)outcomes[truth->outcome] &&
        is_transparent(record, id, verdict->id + 8)) {
        g_autofree char *what =
            g_strdup_printf("outcome %s, not %s", adt_outcome_name(verdict->outcome),
                            adt_outcome_name(outcomes[truth->outcome]));
        expect(is_race(record, truth, (adt_outcome_t)verdict->outcome, outcomes[truth->outcome]),
               listener, seed, MAX(verdict->id, id), what);
    }
}

static void
compare_outcomes(const listener_t *listener, uint32_t seed, const sim_record_t *record)
{
    verdict_t *recoveries = g_new0(verdict_t, (gsize)listener->facts->len + 1);
    verdict_t *exchanges = g_new0(verdict_t, (gsize)listener->facts->len + 1);

    for (uint32_t id = 1; id <= listener->facts->len; id++) {
        const adt_facts_t *facts = facts_of(listener, id);

        for (size_t i = 0; i < facts->settlement_count; i++) {
            recoveries[facts->settlements[i].recovery] =
                (verdict_t){(int)facts->settlements[i].outcome, id};
        }
        for (size_t i = 0; i < facts->ending_count; i++) {
            verdict_t *verdict = &exchanges[facts->endings[i].exchange];

            expect(verdict->id == 0 && facts->endings[i].exchange < record->exchanges->len,
                   listener, seed, id, "ends once");
            *verdict = (verdict_t){(int)facts->endings[i].outcome, id};
        }
    }
    for (guint i = 0; i < record->recoveries->len; i++) {
        compare_recovery(listener, seed, record, g_ptr_array_index(record->recoveries, i),
                         &recoveries[i]);
    }
    for (guint i = 0; i < record->exchanges->len; i++) {
        compare_exchange(listener, seed, record, g_ptr_array_index(record->exchanges, i),
                         &exchanges[i]);
    }
    g_free(recoveries);
    g_free(exchanges);
}

static void
test_perfect_tap(void)
{
    for (uint32_t seed = first_seed; seed < first_seed + runs; seed++) {
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        const sim_config_t config = random_link(random, seed);
        g_autoptr(sim_t) sim = sim_new(&config);
        g_autoptr(listener_t) listener = listen_to(sim, &(sim_tap_config_t){0});
        const sim_record_t *record = sim_record(sim);
        /* Where the line holds acknowledgements beyond their time-out, the ports themselves pair
         * them wrongly. The exchanges and recoveries must still be the ones that happened. */
        const bool prompt = config.delay == 0 || config.max_delay < SIM_MS(100);
        bool same = true;

        g_assert_cmpuint(listener->facts->len, ==, record->frames->len);
        expect_none_of(ADT_SEVERITY_VIOLATION, listener, seed);

        for (guint i = 0; i < record->frames->len && same; i++) {
            same = compare_frame(listener, seed, g_ptr_array_index(record->frames, i), prompt);
        }
        if (same && prompt) {
            expect_none_of(ADT_SEVERITY_GAP, listener, seed);
            compare_outcomes(listener, seed, record);
        }
    }
}

static void
check_breach(const sim_breach_t *breach, adt_role_t role, uint32_t seed)
{
    sim_config_t config = sim_config_default();

    config.seed = seed;
    config.record = true;
    config.duration = SIM_MS(8000);
    config.ack_offset = (uint8_t)(1 + seed % 3);
    config.baud = sim_rates[seed % SIM_RATE_COUNT];
    config.breach = breach->name;
    config.breacher = role;

    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(listener_t) listener = listen_to(sim, &(sim_tap_config_t){.swapped = seed % 4 == 0});
    g_autofree char *found = script_findings(listener->facts, ADT_SEVERITY_VIOLATION);
    g_autofree char *expected = g_strdup_printf("%s:%c", breach->name, "?AD"[role]);
    g_autofree char *what = g_strdup_printf("expected %s, found \"%s\"", expected, found);

    expect(strcmp(found, expected) == 0, listener, seed, sim_record(sim)->breach + 12, what);
}

static void
test_breach(gconstpointer data)
{
    const sim_breach_t *breach = data;

    for (uint32_t seed = first_seed; seed < first_seed + MAX(runs / 200, 1); seed++) {
        if (breach->by_automation) {
            check_breach(breach, ADT_ROLE_AUTOMATION, seed);
        }
        if (breach->by_drive) {
            check_breach(breach, ADT_ROLE_DRIVE, seed);
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    first_seed = kit_setting("ADT_TEST_FIRST_SEED", 1);
    runs = kit_setting("ADT_TEST_RUNS", 4000);
    g_test_add_func("/simulated/no-false-blame", test_no_false_blame);
    g_test_add_func("/simulated/byte-errors", test_byte_errors);
    g_test_add_func("/simulated/perfect-tap", test_perfect_tap);
    for (size_t i = 0; sim_breach(i) != NULL; i++) {
        g_autofree char *path = g_strconcat("/simulated/breach/", sim_breach(i)->name, NULL);
        g_test_add_data_func(path, sim_breach(i), test_breach);
    }
    return g_test_run();
}
