/* Remembers what the analysis said on the first pass.
 *
 * An entry holds what most frames have. What a run of frames shares is kept once, in a setting or
 * an exchange, and what few frames have is kept apart, in an extra.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/store.h"

#include <string.h>

#include "dissect/table.h"

typedef struct {
    int64_t ack_time;
    adt_port_facts_t ports[2];
    uint32_t packet;
    uint32_t setting;
    uint32_t exchange;
    uint32_t partner;
    uint32_t extra;    /* counts from 1 */
    adt_place_t place; /* its kind is 0 once its packet has been thrown away */
    uint8_t sender;    /* adt_role_t */
    bool sender_inferred : 1;
    bool acknowledges : 1; /* the partner is the frame acknowledged, not the acknowledgement */
    bool opens_exchange : 1;
    bool is_response : 1;
    bool has_request : 1;
    bool ends_exchange : 1; /* its own, and no other */
} entry_t;

typedef struct {
    const adt_stored_link_t *link;
    adt_parameters_t parameters;
} setting_t;

typedef struct {
    int64_t response_time;
    const char *request_name;
    uint32_t request; /* these three are ids */
    uint32_t response;
    uint32_t end;
    uint8_t outcome;
    uint8_t request_iu;
} exchange_t;

typedef struct {
    adt_rule_id_t rule;
    adt_role_t by;
    uint32_t about;
    const char *message;
} finding_t;

typedef struct {
    int64_t response_time;
    uint32_t request;
    uint32_t acked_early_in;
    uint32_t retransmission_of;
    uint32_t recovery;
    uint32_t frame_in_error;
    uint8_t cause;
    bool duplicate;
    uint8_t settlement_count;
    uint8_t ending_count;
    uint8_t finding_count;
    uint8_t incident_count;
    const adt_settlement_t *settlements;
    const adt_ending_t *endings;
    const finding_t *findings;
    const adt_incident_mark_t *incidents;
} extra_t;

_Static_assert(sizeof(entry_t) <= 64, "every frame of a capture takes an entry");

static struct {
    adt_table_t entries;
    adt_table_t settings;
    adt_table_t exchanges;
    adt_table_t extras;
    uint32_t packet; /* in hand on the first pass */
    int64_t file_offset;
    uint32_t first_of_packet; /* an id */
} store;

static entry_t *
entry_of(uint32_t id)
{
    return adt_table_row(&store.entries, id - 1);
}

static uint32_t
packet_of(uint32_t id)
{
    return id != 0 && id <= store.entries.count ? entry_of(id)->packet : 0;
}

static exchange_t *
exchange_of(uint32_t exchange)
{
    return adt_table_make(&store.exchanges, exchange);
}

void
adt_store_open(void)
{
    store.entries.row_size = sizeof(entry_t);
    store.settings.row_size = sizeof(setting_t);
    store.exchanges.row_size = sizeof(exchange_t);
    store.extras.row_size = sizeof(extra_t);
}

void
adt_store_close(void)
{
    memset(&store, 0, sizeof store);
}

void
adt_store_begin_packet(const packet_info *pinfo)
{
    if (pinfo->num == store.packet && pinfo->fd->file_off == store.file_offset) {
        return;
    }
    /* A read filter gives the number of a packet that it rejects to the next one. */
    if (pinfo->num == store.packet) {
        for (uint32_t id = store.first_of_packet; id <= store.entries.count; id++) {
            entry_of(id)->place.kind = 0;
        }
    }
    store.packet = pinfo->num;
    store.file_offset = pinfo->fd->file_off;
    store.first_of_packet = store.entries.count + 1;
}

static void
add_setting(adt_stored_link_t *link, const adt_parameters_t *parameters)
{
    link->setting = store.settings.count;
    *(setting_t *)adt_table_add(&store.settings) = (setting_t){link, *parameters};
}

adt_stored_link_t *
adt_store_new_link(adt_link_t *analysis, bool tcp)
{
    adt_stored_link_t *link = wmem_new0(wmem_file_scope(), adt_stored_link_t);

    link->analysis = analysis;
    link->index = analysis != NULL ? adt_link_index(analysis) : ADT_NO_INDEX;
    link->tcp = tcp;
    add_setting(link, &(adt_parameters_t){.known = false});
    return link;
}

/* Notes the frame in its exchange. False if that leaves something about it unsaid. */
static bool
follow_exchange(uint32_t id, entry_t *entry, const adt_facts_t *facts)
{
    bool all_said = facts->ending_count == 0;

    for (size_t i = 0; i < facts->ending_count; i++) {
        exchange_t *ended = exchange_of(facts->endings[i].exchange);
        if (ended->end == 0) {
            ended->end = id;
            ended->outcome = (uint8_t)facts->endings[i].outcome;
            if (facts->ending_count == 1 && facts->endings[i].exchange == facts->exchange) {
                entry->ends_exchange = true;
                all_said = true;
            }
        }
    }
    if (facts->exchange == ADT_NO_INDEX) {
        return all_said;
    }
    exchange_t *exchange = exchange_of(facts->exchange);

    if (exchange->request == 0) {
        exchange->request = facts->request;
    }
    if (facts->is_response && exchange->response == 0) {
        exchange->response = id;
        exchange->response_time = facts->response_time;
    }
    return all_said && (facts->request == 0 || facts->request == exchange->request) &&
           facts->response_time ==
               (exchange->response == id ? exchange->response_time : ADT_NO_TIME);
}

static uint32_t
add_extra(const adt_facts_t *facts)
{
    wmem_allocator_t *scope = wmem_file_scope();
    finding_t *findings = wmem_alloc_array(scope, finding_t, facts->finding_count);

    for (size_t i = 0; i < facts->finding_count; i++) {
        const adt_finding_t *finding = &facts->findings[i];
        findings[i] = (finding_t){finding->rule, finding->by, finding->about,
                                  wmem_strdup(scope, finding->message)};
    }
    *(extra_t *)adt_table_add(&store.extras) = (extra_t){
        .response_time = facts->response_time,
        .request = facts->request,
        .acked_early_in = facts->acked_early_in,
        .retransmission_of = facts->retransmission_of,
        .recovery = facts->recovery,
        .frame_in_error = facts->frame_in_error,
        .cause = (uint8_t)facts->cause,
        .duplicate = facts->duplicate,
        .settlement_count = facts->settlement_count,
        .ending_count = facts->ending_count,
        .finding_count = facts->finding_count,
        .incident_count = facts->incident_count,
        .settlements = wmem_memdup(scope, facts->settlements,
                                   facts->settlement_count * sizeof(adt_settlement_t)),
        .endings = wmem_memdup(scope, facts->endings, facts->ending_count * sizeof(adt_ending_t)),
        .findings = findings,
        .incidents = wmem_memdup(scope, facts->incidents,
                                 facts->incident_count * sizeof(adt_incident_mark_t)),
    };
    return store.extras.count;
}

static bool
needs_extra(const adt_facts_t *facts)
{
    return facts->acked_early_in != 0 || facts->retransmission_of != 0 || facts->duplicate ||
           facts->recovery != ADT_NO_INDEX || facts->cause != ADT_CAUSE_NONE ||
           facts->frame_in_error != 0 || facts->settlement_count > 0 || facts->finding_count > 0 ||
           facts->incident_count > 0;
}

void
adt_store_add(adt_stored_link_t *link, const adt_place_t *place, const adt_facts_t *facts)
{
    const setting_t *setting = adt_table_row(&store.settings, link->setting);

    if (memcmp(&setting->parameters, &facts->parameters, sizeof facts->parameters) != 0) {
        add_setting(link, &facts->parameters);
    }
    entry_t *entry = adt_table_add(&store.entries);
    const uint32_t id = store.entries.count;

    *entry = (entry_t){
        .ack_time = facts->ack_time,
        .ports = {facts->ports[0], facts->ports[1]},
        .packet = store.packet,
        .setting = link->setting,
        .exchange = facts->exchange,
        .partner = facts->ack_for != 0 ? facts->ack_for : facts->acked_early_in,
        .place = *place,
        .sender = (uint8_t)facts->sender,
        .sender_inferred = facts->sender_inferred,
        .acknowledges = facts->ack_for != 0,
        .opens_exchange = facts->opens_exchange,
        .is_response = facts->is_response,
        .has_request = facts->request != 0,
    };
    if (facts->ack_for != 0 && entry_of(facts->ack_for)->partner == 0) {
        entry_of(facts->ack_for)->partner = id;
    }
    if (!follow_exchange(id, entry, facts) || needs_extra(facts)) {
        entry->extra = add_extra(facts);
    }
}

void
adt_store_name_exchange(uint32_t exchange, adt_iu_t iu, const char *name)
{
    exchange_of(exchange)->request_iu = (uint8_t)iu;
    exchange_of(exchange)->request_name = name;
}

static adt_id_range_t
find_packet(uint32_t packet)
{
    const uint32_t limit = store.entries.count + 1;
    adt_id_range_t range = {1, limit};

    while (range.first < range.end) {
        const uint32_t middle = range.first + (range.end - range.first) / 2;
        const entry_t *entry = entry_of(middle);

        if (entry->packet < packet || (entry->packet == packet && entry->place.kind == 0)) {
            range.first = middle + 1;
        } else {
            range.end = middle;
        }
    }
    while (range.end < limit && entry_of(range.end)->packet == packet) {
        range.end++;
    }
    return range;
}

adt_id_range_t
adt_store_find(const packet_info *pinfo)
{
    if (!PINFO_FD_VISITED(pinfo) && pinfo->num == store.packet) {
        return (adt_id_range_t){store.first_of_packet, store.entries.count + 1};
    }
    return find_packet(pinfo->num);
}

bool
adt_store_is_empty(void)
{
    return store.entries.count == 0;
}

uint32_t
adt_store_packet(uint32_t id)
{
    return packet_of(id);
}

const adt_place_t *
adt_store_place(uint32_t id)
{
    return &entry_of(id)->place;
}

const adt_stored_link_t *
adt_store_link(uint32_t id)
{
    return ((const setting_t *)adt_table_row(&store.settings, entry_of(id)->setting))->link;
}

static const extra_t *
extra_of(const entry_t *entry)
{
    static const extra_t nothing = {.response_time = ADT_NO_TIME, .recovery = ADT_NO_INDEX};
    return entry->extra != 0 ? adt_table_row(&store.extras, entry->extra - 1) : &nothing;
}

static void
recall_extra(const extra_t *extra, adt_facts_t *facts)
{
    facts->response_time = extra->response_time;
    facts->request = packet_of(extra->request);
    facts->acked_early_in = packet_of(extra->acked_early_in);
    facts->retransmission_of = packet_of(extra->retransmission_of);
    facts->recovery = extra->recovery;
    facts->frame_in_error = packet_of(extra->frame_in_error);
    facts->cause = (adt_cause_t)extra->cause;
    facts->duplicate = extra->duplicate;
    facts->settlement_count = extra->settlement_count;
    facts->ending_count = extra->ending_count;
    facts->finding_count = extra->finding_count;
    facts->incident_count = extra->incident_count;
    for (size_t i = 0; i < extra->incident_count; i++) {
        facts->incidents[i] = extra->incidents[i];
    }
    for (size_t i = 0; i < extra->settlement_count; i++) {
        facts->settlements[i] = extra->settlements[i];
    }
    for (size_t i = 0; i < extra->ending_count; i++) {
        facts->endings[i] = extra->endings[i];
    }
    for (size_t i = 0; i < extra->finding_count; i++) {
        adt_finding_t *finding = &facts->findings[i];

        finding->rule = extra->findings[i].rule;
        finding->by = extra->findings[i].by;
        finding->about = packet_of(extra->findings[i].about);
        g_strlcpy(finding->message, extra->findings[i].message, sizeof finding->message);
    }
}

static void
recall_exchange(uint32_t id, const entry_t *entry, adt_facts_t *facts)
{
    const exchange_t *exchange = exchange_of(entry->exchange);

    if (entry->has_request) {
        facts->request = packet_of(exchange->request);
    }
    if (exchange->response == id) {
        facts->response_time = exchange->response_time;
    }
    if (entry->ends_exchange) {
        facts->endings[0] = (adt_ending_t){entry->exchange, (adt_outcome_t)exchange->outcome};
        facts->ending_count = 1;
    }
}

void
adt_store_recall(uint32_t id, adt_facts_t *facts)
{
    const entry_t *entry = entry_of(id);

    facts->sender = (adt_role_t)entry->sender;
    facts->sender_inferred = entry->sender_inferred;
    memcpy(facts->ports, entry->ports, sizeof facts->ports);
    facts->parameters =
        ((const setting_t *)adt_table_row(&store.settings, entry->setting))->parameters;
    facts->ack_for = entry->acknowledges ? packet_of(entry->partner) : 0;
    facts->ack_time = entry->ack_time;
    facts->exchange = entry->exchange;
    facts->opens_exchange = entry->opens_exchange;
    facts->is_response = entry->is_response;
    recall_extra(extra_of(entry), facts);
    if (entry->extra == 0 && entry->exchange != ADT_NO_INDEX) {
        recall_exchange(id, entry, facts);
    }
}

uint32_t
adt_store_ack_in(uint32_t id)
{
    const entry_t *entry = entry_of(id);
    return !entry->acknowledges ? packet_of(entry->partner) : 0;
}

adt_exchange_t
adt_store_exchange(uint32_t exchange)
{
    if (exchange == ADT_NO_INDEX) {
        return (adt_exchange_t){.outcome = ADT_OUTCOME_OPEN};
    }
    const exchange_t *kept = exchange_of(exchange);

    return (adt_exchange_t){packet_of(kept->response), packet_of(kept->end),
                            (adt_outcome_t)kept->outcome, (adt_iu_t)kept->request_iu,
                            kept->request_name};
}

adt_indexes_t
adt_packet_indexes(uint32_t packet)
{
    const adt_id_range_t range = find_packet(packet);
    adt_indexes_t indexes = {ADT_NO_INDEX, ADT_NO_INDEX, ADT_NO_INDEX, ADT_NO_INDEX};

    for (uint32_t id = range.end; id-- > range.first;) {
        const entry_t *entry = entry_of(id);
        const extra_t *extra = extra_of(entry);

        indexes.link = adt_store_link(id)->index;
        indexes.exchange = entry->exchange != ADT_NO_INDEX ? entry->exchange : indexes.exchange;
        indexes.recovery = extra->recovery != ADT_NO_INDEX ? extra->recovery : indexes.recovery;
        indexes.incident = extra->incident_count > 0 ? extra->incidents[0].index : indexes.incident;
    }
    return indexes;
}
