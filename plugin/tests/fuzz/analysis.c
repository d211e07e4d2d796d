/* The analysis: its facts are within their ranges and point backwards along the same link, nothing
 * ends twice, only a violation has a culprit, and a serial link is judged the same alone as in
 * company. Incidents are marked, in order and whole, every violation is in one, and asking for them
 * changes nothing.
 *
 * An input is a revision, and then steps: see take_step().
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/analysis.h"

#include <stdlib.h>
#include <string.h>

#include "dissect/net.h"
#include "fuzz/targets.h"
#include "sim/sim.h"

typedef enum {
    STEP_FRAME, /* two header bytes and a payload, given the right size and checksum */
    STEP_DAMAGED,
    STEP_STRAY,
    STEP_EVENT,
} step_kind_t;

enum {
    LINKS = 4, /* the odd ones are TCP connections */
    MAX_BODY = 255,
    SEED_LENGTH = 1500,
    CHECKS_APART = 16, /* steps between two lists of incidents */

    UNTIMED = 0x01,
    BACKWARDS = 0x02,
    NEW_RATE = 0x04,
    PADDED = 0x08,
    NEW_LATENESS = 0x10,
    READ_LATE = 0x20,
    FORWARDED_LATE = 0x40,
};

typedef struct {
    step_kind_t kind;
    unsigned link;
    adt_sighting_t sighting;
    uint16_t damage;
    uint8_t *body;
    size_t length;
} step_t;

typedef struct {
    GByteArray *links; /* of each id, from 1 */
    GHashTable *ended; /* exchanges */
    GHashTable *settled;
    GHashTable *marked; /* incidents, and their kinds plus one */
    uint64_t violations;
} history_t;

static void
make_frame(step_t *step, fuzz_input_t body, size_t padding)
{
    uint8_t start[ADT_HEADER_SIZE] = {0};

    start[0] = (uint8_t)fuzz_take(&body, 1);
    start[1] = (uint8_t)fuzz_take(&body, 1);
    const size_t size = MIN(body.length + padding, ADT_MAX_PAYLOAD);
    start[2] = (uint8_t)(size >> 8);
    start[3] = (uint8_t)size;

    step->length = ADT_MIN_FRAME + size;
    step->body = memcpy(g_malloc0(step->length), start, sizeof start);
    memcpy(step->body + sizeof start, body.bytes, body.length);
    step->body[step->length - 1] = adt_checksum(step->body, step->length - 1);
}

/* Kind, link, sender and end in a byte; flags; a pause, as a mantissa and an exponent; whatever the
 * flags and the kind call for; a length; the body. */
static void
take_step(fuzz_input_t *input, step_t *step)
{
    const unsigned what = (unsigned)fuzz_take(input, 1);
    const unsigned flags = (unsigned)fuzz_take(input, 1);
    const uint64_t mantissa = fuzz_take(input, 1);
    const uint64_t pause = mantissa << fuzz_take(input, 1) % 64;
    adt_sighting_t *sighting = &step->sighting;

    step->kind = (step_kind_t)(what & 3);
    step->link = what >> 2 & 3;
    sighting->id++;
    sighting->sender = (adt_role_t)((what >> 4 & 3) % 3);
    sighting->end = (adt_end_t)((what >> 6) % 3);
    sighting->untimed = (flags & UNTIMED) != 0;
    sighting->time = (int64_t)((uint64_t)sighting->time + ((flags & BACKWARDS) ? -pause : pause));
    sighting->baud = (flags & NEW_RATE) != 0 ? (uint32_t)fuzz_take(input, 4) : sighting->baud;
    if ((flags & NEW_LATENESS) != 0) {
        sighting->lateness = (int64_t)fuzz_take(input, 4) * ADT_NS_PER_MS;
    }
    sighting->read_late = (flags & READ_LATE) != 0;
    sighting->forwarded_late = (flags & FORWARDED_LATE) != 0;
    const size_t padding = (flags & PADDED) != 0 ? fuzz_take(input, 2) : 0;
    step->damage = step->kind == STEP_DAMAGED ? (uint16_t)fuzz_take(input, 1) : 0;

    const fuzz_input_t body = fuzz_take_bytes(input, fuzz_take(input, 1));
    if (step->kind == STEP_FRAME) {
        make_frame(step, body, padding);
    } else {
        step->body = fuzz_copy(body.bytes, body.length);
        step->length = body.length;
    }
}

static void
check_findings(const adt_facts_t *facts)
{
    g_assert_cmpuint(facts->finding_count, <=, ADT_MAX_FINDINGS);
    for (size_t i = 0; i < facts->finding_count; i++) {
        const adt_finding_t *finding = &facts->findings[i];
        const size_t length = strnlen(finding->message, sizeof finding->message);

        g_assert_cmpuint(finding->rule, <, ADT_RULE_COUNT);
        g_assert_cmpuint(finding->by, <=,
                         adt_rule(finding->rule)->severity == ADT_SEVERITY_VIOLATION
                             ? ADT_ROLE_DRIVE
                             : ADT_ROLE_UNKNOWN);
        /* One that fills its room was probably cut short. */
        if (length == 0 || length >= sizeof finding->message - 1 ||
            !g_str_is_ascii(finding->message)) {
            g_error("%s says \"%.*s\"", adt_rule(finding->rule)->name, (int)length,
                    finding->message);
        }
    }
}

static void
check_port(const adt_port_facts_t *port)
{
    g_assert_cmpuint(port->port, <=, ADT_P3_LOGGED_OUT);
    g_assert_cmpuint(port->negotiation, <=, ADT_N4_AGREED);
    g_assert_cmpuint(port->transmitter, <=, ADT_T2_PAUSED);
    g_assert_cmpuint(port->tx_recovery, <=, ADT_TE2_RETRYING);
    g_assert_cmpuint(port->rx_recovery, <=, ADT_RE2_RECOVERING);
    g_assert_true(port->next_to_send <= 7 || port->next_to_send == ADT_NO_COUNTER);
    g_assert_true(port->expected <= 7 || port->expected == ADT_NO_COUNTER);
}

static void
check_reference(const history_t *history, uint32_t id, const char *what)
{
    const GByteArray *links = history->links;

    if (id != 0 && (id >= links->len || links->data[id - 1] != links->data[links->len - 1])) {
        g_error("step %u has %u as its %s", links->len, id, what);
    }
}

static void
check_facts(history_t *history, const step_t *step, const adt_facts_t *facts)
{
    g_byte_array_append(history->links, &(uint8_t){(uint8_t)step->link}, 1);
    g_assert_cmpuint(facts->sender, <=, ADT_ROLE_DRIVE);
    g_assert_cmpuint(facts->cause, <=, ADT_CAUSE_UNKNOWN);
    check_port(&facts->ports[0]);
    check_port(&facts->ports[1]);
    check_findings(facts);
    for (size_t i = 0; i < facts->finding_count; i++) {
        history->violations +=
            adt_rule(facts->findings[i].rule)->severity == ADT_SEVERITY_VIOLATION;
    }
    g_assert_cmpuint(facts->incident_count, <=, ADT_MAX_INCIDENT_MARKS);
    for (size_t i = 0; i < facts->incident_count; i++) {
        g_assert_cmpuint(facts->incidents[i].kind, <, ADT_INCIDENT_KIND_COUNT);
        g_hash_table_insert(history->marked, GUINT_TO_POINTER(facts->incidents[i].index),
                            GUINT_TO_POINTER(facts->incidents[i].kind + 1U));
    }

    check_reference(history, facts->ack_for, "frame acknowledged");
    check_reference(history, facts->acked_early_in, "early acknowledgement");
    check_reference(history, facts->retransmission_of, "first transmission");
    check_reference(history, facts->request, "request");
    check_reference(history, facts->frame_in_error, "frame in error");
    for (size_t i = 0; i < facts->finding_count; i++) {
        check_reference(history, facts->findings[i].about, adt_rule(facts->findings[i].rule)->name);
    }
    if (step->sighting.untimed) {
        g_assert_cmpint(facts->ack_time, ==, ADT_NO_TIME);
        g_assert_cmpint(facts->response_time, ==, ADT_NO_TIME);
    }

    g_assert_cmpuint(facts->ending_count, <=, ADT_MAX_ENDINGS);
    for (size_t i = 0; i < facts->ending_count; i++) {
        const adt_ending_t *ending = &facts->endings[i];

        g_assert_cmpuint(ending->exchange, <, history->links->len);
        g_assert_true(ending->outcome > ADT_OUTCOME_OPEN && ending->outcome <= ADT_OUTCOME_UNKNOWN);
        g_assert_true(g_hash_table_add(history->ended, GUINT_TO_POINTER(ending->exchange)));
    }
    g_assert_cmpuint(facts->settlement_count, <=, G_N_ELEMENTS(facts->settlements));
    for (size_t i = 0; i < facts->settlement_count; i++) {
        const uint32_t recovery = facts->settlements[i].recovery;

        g_assert_cmpuint(recovery, <, history->links->len);
        g_assert_true(g_hash_table_add(history->settled, GUINT_TO_POINTER(recovery)));
    }
}

static void
check_sentences(const char *text)
{
    const size_t length = strnlen(text, ADT_MAX_SENTENCES);

    if (length == 0 || length >= ADT_MAX_SENTENCES - 1 || text[length - 1] != '.' ||
        g_ascii_islower(text[0]) || !g_str_is_ascii(text)) {
        g_error("an incident says \"%.*s\"", (int)length, text);
    }
}

static void
check_incidents(const history_t *history, const adt_analysis_t *analysis)
{
    size_t count = 0;
    adt_incident_t *incidents = adt_analysis_incidents(analysis, 0, &count);
    uint64_t violations = 0;

    for (const adt_incident_t *each = incidents; each < incidents + count; each++) {
        const bool is_breach = each->kind == ADT_INCIDENT_BREACH;

        g_assert_cmpuint(
            GPOINTER_TO_UINT(g_hash_table_lookup(history->marked, GUINT_TO_POINTER(each->index))),
            ==, each->kind + 1U);
        g_assert_true(each->first >= 1 && each->first <= each->last &&
                      each->last <= history->links->len);
        g_assert_true(each->link < LINKS && each->port <= ADT_ROLE_DRIVE && each->count > 0);
        g_assert_true(is_breach == (each->rule != ADT_RULE_COUNT));
        g_assert_true(each->duration >= 0 || each->duration == ADT_NO_TIME);
        g_assert_true(each->kind == ADT_INCIDENT_REFUSALS ||
                      each->outage == (each->kind < ADT_INCIDENT_REFUSALS));
        g_assert_true(each->kind != ADT_INCIDENT_NEVER_UP || !each->resolved);
        g_assert_true(each->kind != ADT_INCIDENT_POOR_CAPTURE || each->port == ADT_ROLE_UNKNOWN);
        /* Only its cause comes ahead of an outage. */
        g_assert_true(each == incidents || !each->outage || each[-1].outage ||
                      each[-1].kind == ADT_INCIDENT_BREACH ||
                      each[-1].kind == ADT_INCIDENT_FOREIGN || each[-1].kind == ADT_INCIDENT_NOISE);
        check_sentences(each->summary);
        check_sentences(each->advice);
        violations += is_breach ? each->count : 0;
    }
    g_assert_cmpuint(violations, ==, history->violations);
    free(incidents);
}

static void
feed(adt_link_t *link, const step_t *step, adt_facts_t *facts)
{
    adt_event_t event;

    if (step->kind == STEP_FRAME || step->kind == STEP_DAMAGED) {
        adt_link_frame(link, &step->sighting, step->body, step->length, step->damage, facts);
    } else if (step->kind == STEP_EVENT && adt_event_decode(step->body, step->length, &event)) {
        adt_link_event(link, &step->sighting, &event, facts);
    } else {
        adt_link_stray(link, &step->sighting, step->body, step->length, facts);
    }
}

/* Exchanges and recoveries are numbered across links, so their numbers may differ. */
static void
check_same(const adt_facts_t *a, const adt_facts_t *b)
{
    g_assert_cmpint(a->sender, ==, b->sender);
    g_assert_cmpmem(a->ports, sizeof a->ports, b->ports, sizeof b->ports);
    g_assert_cmpmem(&a->parameters, sizeof a->parameters, &b->parameters, sizeof b->parameters);
    g_assert_cmpuint(a->ack_for, ==, b->ack_for);
    g_assert_cmpuint(a->request, ==, b->request);
    g_assert_cmpuint(a->retransmission_of, ==, b->retransmission_of);
    g_assert_cmpuint(a->ending_count, ==, b->ending_count);
    g_assert_cmpuint(a->incident_count, ==, b->incident_count);
    g_assert_cmpuint(a->finding_count, ==, b->finding_count);
    for (size_t i = 0; i < a->finding_count; i++) {
        g_assert_cmpint(a->findings[i].by, ==, b->findings[i].by);
        g_assert_cmpstr(a->findings[i].message, ==, b->findings[i].message);
    }
}

static const adt_revision_t *
take_revision(fuzz_input_t *input)
{
    return adt_revision((adt_revision_id_t)(fuzz_take(input, 1) % ADT_REVISION_COUNT));
}

static void
run_links(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    const adt_revision_t *revision = take_revision(&input);
    adt_analysis_t *analysis = adt_analysis_new(revision);
    adt_analysis_t *apart = adt_analysis_new(revision);
    adt_link_t *alone = adt_link_new(apart, false);
    adt_link_t *links[LINKS] = {0};
    history_t history = {g_byte_array_new(), g_hash_table_new(NULL, NULL),
                         g_hash_table_new(NULL, NULL), g_hash_table_new(NULL, NULL), 0};
    step_t step = {0};
    adt_facts_t facts[2];

    while (input.length > 0) {
        take_step(&input, &step);
        if (links[step.link] == NULL) {
            links[step.link] = adt_link_new(analysis, step.link % 2 != 0);
        }
        memset(facts, 0xa5, sizeof facts); /* so that what is left unset is out of range */
        feed(links[step.link], &step, &facts[0]);
        check_facts(&history, &step, &facts[0]);
        if (step.link == 0) {
            feed(alone, &step, &facts[1]);
            check_same(&facts[0], &facts[1]);
        }
        if (step.sighting.id % CHECKS_APART == 0 || input.length == 0) {
            check_incidents(&history, analysis);
        }
        g_free(step.body);
    }
    g_byte_array_unref(history.links);
    g_hash_table_unref(history.ended);
    g_hash_table_unref(history.settled);
    g_hash_table_unref(history.marked);
    adt_analysis_free(apart);
    adt_analysis_free(analysis);
}

static void
put_step(GByteArray *seed, const adt_record_t *record, int64_t pause, fuzz_input_t body)
{
    const bool intact =
        record->kind == ADT_RECORD_FRAME && record->damage == 0 && body.length >= ADT_MIN_FRAME;
    const step_kind_t kind = intact ? STEP_FRAME : (step_kind_t)record->kind;
    const unsigned link = (record->link & 1) << 1 | ((record->flags & ADT_RECORD_TCP) != 0);
    const size_t whole = intact ? body.length - 3 : body.length;
    const size_t length = MIN(whole, intact ? 48 : MAX_BODY);
    const unsigned exponent = g_bit_storage((gulong)MAX(pause, 0) >> 8);

    fuzz_put(seed, kind | link << 2 | record->sender << 4 | record->end << 6, 1);
    fuzz_put(seed,
             (record->flags & ADT_RECORD_UNTIMED) | (record->baud != 0 ? NEW_RATE : 0) |
                 (length < whole ? PADDED : 0),
             1);
    fuzz_put(seed, (uint64_t)MAX(pause, 0) >> exponent, 1);
    fuzz_put(seed, exponent, 1);
    fuzz_put(seed, record->baud, record->baud != 0 ? 4 : 0);
    fuzz_put(seed, whole - length, length < whole ? 2 : 0);
    fuzz_put(seed, record->damage, kind == STEP_DAMAGED);
    fuzz_put(seed, length, 1);
    if (intact) {
        g_byte_array_append(seed, body.bytes, 2);
        g_byte_array_append(seed, body.bytes + ADT_HEADER_SIZE, (guint)length - 2);
    } else {
        g_byte_array_append(seed, body.bytes, (guint)length);
    }
}

static GByteArray *
new_seed(GPtrArray *seeds, adt_revision_id_t revision)
{
    GByteArray *seed = g_byte_array_new();

    fuzz_put(seed, revision, 1);
    g_ptr_array_add(seeds, seed);
    return seed;
}

static void
add_capture(GPtrArray *seeds, const GArray *packets)
{
    GByteArray *seed = new_seed(seeds, (adt_revision_id_t)(seeds->len % ADT_REVISION_COUNT));

    for (guint i = 0; i < packets->len; i++) {
        const fuzz_packet_t *packet = &g_array_index(packets, fuzz_packet_t, i);
        fuzz_input_t body = packet->body;
        adt_record_t record;

        fuzz_take_bytes(&body, ADT_RECORD_TAGS_SIZE);
        if (adt_record_decode(body.bytes, body.length, &record) == ADT_RECORD_OK) {
            fuzz_take_bytes(&body, ADT_RECORD_HEADER_SIZE);
            put_step(seed, &record, i > 0 ? packet->time - packet[-1].time : 0, body);
        }
    }
}

static void
add_simulation(GPtrArray *seeds, const sim_config_t *config, bool anonymous)
{
    g_autoptr(sim_t) sim = sim_new(config);
    GByteArray *seed = new_seed(seeds, ADT_REVISION_ADT3);
    int64_t time = 0;

    for (const sim_frame_t *sent; seed->len < SEED_LENGTH && (sent = sim_next(sim)) != NULL;) {
        g_autofree uint8_t *frame = g_malloc(ADT_MIN_FRAME + sent->header.payload_size);
        adt_record_t record = {.kind = ADT_RECORD_FRAME, .link = sent->connection};

        if (config->baud == 0) {
            record.flags = ADT_RECORD_TCP;
            record.end = sent->sender == ADT_ROLE_DRIVE ? ADT_END_SERVER : ADT_END_CLIENT;
        } else if (!anonymous) {
            record.sender = sent->sender;
        }
        put_step(seed, &record, sent->time - time,
                 (fuzz_input_t){frame, adt_frame_build(&sent->header, sent->payload, frame)});
        time = sent->time;
    }
}

static void
seed_links(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    fuzz_seed_from_captures(seeds, ADT_RECORD_LINK_TYPE, add_capture);
    for (uint32_t i = 0; i < 12; i++) {
        sim_config_t config = sim_config_default();

        config.seed = i;
        config.baud = i % 3 == 0 ? 0 : config.baud;
        config.drop = config.baud != 0 ? 0.05 : 0;
        config.busy = config.refuse = 0.03;
        add_simulation(seeds, &config, i % 3 == 1);
    }
    for (size_t i = 0; sim_story(i) != NULL; i++) {
        sim_config_t config = sim_config_default();

        sim_config_story(&config, sim_story(i)->name, ADT_ROLE_DRIVE);
        add_simulation(seeds, &config, false);
    }
    for (size_t i = 0; sim_breach(i) != NULL; i++) {
        sim_config_t config = sim_config_default();

        config.workload = SIM_WORKLOAD_NONE;
        config.breach = sim_breach(i)->name;
        config.breacher = sim_breach(i)->by_drive ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
        add_simulation(seeds, &config, false);
    }
}

const fuzz_target_t fuzz_analysis = {"analysis", run_links, seed_links, NULL};

/* An input is a byte that chooses IPv4 or IPv6, the destination, and the datagram. */
static void
run_discovery(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    const size_t size = fuzz_take(&input, 1) % 2 == 0 ? 4 : 16;
    const fuzz_input_t given = fuzz_take_bytes(&input, size);
    uint8_t *destination = g_malloc0(size);
    adt_facts_t facts;

    memcpy(destination, given.bytes, given.length);
    memset(&facts, 0xa5, sizeof facts);
    adt_judge_discovery(input.bytes, input.length, destination, size, &facts);
    g_free(destination);
    g_assert_cmpuint(facts.sender, <=, ADT_ROLE_DRIVE);
    check_findings(&facts);
}

static void
add_datagrams(GPtrArray *seeds, const GArray *packets)
{
    for (guint i = 0; i < packets->len; i++) {
        const fuzz_input_t ip = g_array_index(packets, fuzz_packet_t, i).body;
        const bool v6 = ip.bytes[0] >> 4 == 6;
        const size_t start = v6 ? 48 : 28;

        if (ip.bytes[v6 ? 6 : 9] == 17) { /* UDP */
            GByteArray *seed = g_byte_array_new();

            fuzz_put(seed, v6, 1);
            g_byte_array_append(seed, ip.bytes + (v6 ? 24 : 16), v6 ? 16 : 4);
            g_ptr_array_add(
                seeds, g_byte_array_append(seed, ip.bytes + start, (guint)(ip.length - start)));
        }
    }
}

static void
seed_discovery(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    fuzz_seed_from_captures(seeds, NET_LINK_TYPE, add_datagrams);
}

const fuzz_target_t fuzz_discovery = {"discovery", run_discovery, seed_discovery, NULL};
