/* Follows iADT connections on the first pass.
 *
 * Wireshark's TCP dissector keeps two things from other dissectors: segments without payload, and
 * so the opening and closing that end a session (ADT-3 7.6); and, by default, every segment that is
 * retransmitted or out of order, even if its bytes are new. So each packet of a connection is
 * looked at once more when all other dissectors are done.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/connection.h"

#include <string.h>

#include "dissect/conversation.h"
#include "dissect/intake.h"
#include "dissect/segment.h"
#include "dissect/stream.h"

/* A SYN that is repeated this long after the first has had no answer. */
#define NO_ANSWER_NS (2 * ADT_NS_PER_S)

/* One direction. */
typedef struct {
    adt_end_t end;
    adt_stream_t *stream;
    /* TCP's sequence numbers may be relative; the stream's are those on the wire if `raw`. */
    bool aligned;
    bool raw;
    uint32_t shift;
    bool closed;
} side_t;

typedef struct {
    adt_stored_link_t *link; /* NULL until it is established */
    address client;
    uint32_t client_port;
    bool seen_syn;
    int64_t syn_time; /* of the first */
    bool refused;
    bool wrapped; /* in TLS, so that TCP's sequence numbers do not count the stream's bytes */
    side_t sides[2];
} connection_t;

static int proto_iadt;
static GPtrArray *connections;
static wmem_array_t *joined_frames;

/* The packet in hand. */
static struct {
    packet_info *pinfo;
    connection_t *connection;
    uint16_t call;
    uint32_t taken; /* the last packet whose payload TCP handed over, if it ends nothing */
} now;

/* TCP shows the event itself, so it gets an entry only if it means something for ADT. */
static void
add_event(adt_end_t end, const adt_event_t *event, bool with_findings)
{
    const adt_sighting_t sighting = adt_intake_sighting(now.pinfo, end);
    const uint64_t number = event->code == ADT_EVENT_DROPPED ? event->value : event->detail;
    adt_facts_t facts;

    adt_link_event(now.connection->link->analysis, &sighting, event, &facts);
    if (!with_findings) {
        facts.finding_count = facts.incident_count = 0;
    }
    if (facts.finding_count > 0 || facts.incident_count > 0 || facts.ending_count > 0 ||
        facts.settlement_count > 0) {
        const adt_place_t place = {.offset = event->code,
                                   .length = (uint32_t)MIN(number, UINT32_MAX),
                                   .call = now.call,
                                   .kind = ADT_RECORD_EVENT};

        adt_intake_event(now.connection->link, &place, &facts);
    }
}

static void
add_loss(const side_t *side, uint64_t count, bool with_findings)
{
    add_event(side->end,
              &(adt_event_t){.code = ADT_EVENT_DROPPED, .detail = ADT_DROP_BYTES, .value = count},
              with_findings);
}

static uint32_t
keep_joined(const adt_cut_t *cut)
{
    adt_joined_t *joined = wmem_alloc(wmem_file_scope(), sizeof *joined + cut->length);

    joined->first_packet = cut->first_packet;
    memcpy(joined->wire, cut->wire, cut->length);
    wmem_array_append_one(joined_frames, joined);
    return wmem_array_get_count(joined_frames) - 1;
}

const adt_joined_t *
adt_connection_joined(uint32_t offset)
{
    return *(adt_joined_t **)wmem_array_index(joined_frames, offset);
}

static void
analyse(const side_t *side, const adt_cut_t *cut)
{
    const adt_sighting_t sighting = adt_intake_sighting(now.pinfo, side->end);
    const bool is_frame = cut->kind == ADT_CUT_FRAME;
    const uint8_t *bytes = cut->wire;
    size_t length = cut->length;
    adt_place_t place = {
        .offset = cut->joined ? keep_joined(cut) : (uint32_t)cut->offset,
        .length = (uint32_t)cut->length,
        .call = now.call,
        .damage = cut->damage,
        .kind = is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY,
        .late = cut->late,
        .joined = cut->joined,
    };

    if (is_frame) {
        bytes++;
        length -= cut->damage == 0 ? 2 : 1; /* the delimiters */
    }
    place.stuffed = is_frame && memchr(bytes, ADT_ESCAPE, length) != NULL;
    if (place.stuffed) {
        uint8_t *unstuffed = wmem_alloc(now.pinfo->pool, length);
        const bool cut_in_escape = cut->damage != 0 && bytes[length - 1] == ADT_ESCAPE;

        length = adt_unstuff(bytes, length - cut_in_escape, unstuffed, &place.damage);
        bytes = unstuffed;
    }
    adt_intake_bytes(now.connection->link, &sighting, place, bytes, length);
}

static void
take_cut(const adt_cut_t *cut, void *context)
{
    const side_t *side = context;

    if (cut->kind == ADT_CUT_LOSS) {
        add_loss(side, cut->length, cut->damage == 0);
    } else if (cut->late) {
        /* The analysis has moved on, and must not hold the order against a port. The gap was
         * reported when the hole was found. */
        add_loss(side, cut->length, false);
        analyse(side, cut);
        add_loss(side, cut->length, false);
    } else {
        analyse(side, cut);
    }
}

static void
free_connection(void *pointer)
{
    connection_t *connection = pointer;

    adt_stream_free(connection->sides[0].stream);
    adt_stream_free(connection->sides[1].stream);
    g_free(connection);
}

static void
open_capture(void)
{
    connections = g_ptr_array_new_with_free_func(free_connection);
    joined_frames = wmem_array_new(wmem_file_scope(), sizeof(adt_joined_t *));
    now.taken = 0;
    adt_conversation_forget();
}

static void
close_capture(void)
{
    g_clear_pointer(&connections, g_ptr_array_unref);
}

void
adt_connection_register(int proto)
{
    proto_iadt = proto;
    register_init_routine(open_capture);
    register_cleanup_routine(close_capture);
}

static connection_t *
new_connection(packet_info *pinfo, bool from_client)
{
    connection_t *connection = g_new0(connection_t, 1);

    copy_address_wmem(wmem_file_scope(), &connection->client,
                      from_client ? &pinfo->src : &pinfo->dst);
    connection->client_port = from_client ? pinfo->srcport : pinfo->destport;
    for (size_t i = 0; i < 2; i++) {
        side_t *side = &connection->sides[i];

        side->end = i == 0 ? ADT_END_CLIENT : ADT_END_SERVER;
        side->stream = adt_stream_new(take_cut, side);
        side->raw = true;
    }
    g_ptr_array_add(connections, connection);
    adt_conversation_keep(pinfo, proto_iadt, connection);
    return connection;
}

/* Takes the packet in hand, and returns the side that sent it. */
static side_t *
begin(connection_t *connection, packet_info *pinfo, uint16_t call)
{
    const bool from_client = pinfo->srcport == connection->client_port &&
                             addresses_equal(&pinfo->src, &connection->client);

    now.pinfo = pinfo;
    now.connection = connection;
    now.call = call;
    return &connection->sides[from_client ? 0 : 1];
}

static side_t *
peer_of(const side_t *side)
{
    return &now.connection->sides[side->end == ADT_END_CLIENT ? 1 : 0];
}

/* Gives the connection a link, which begins with an event that has the endpoints. */
static void
begin_link(const side_t *side, adt_event_code_t code, uint16_t detail)
{
    const packet_info *pinfo = now.pinfo;
    const bool from_client = side->end == ADT_END_CLIENT;
    const address *client = from_client ? &pinfo->src : &pinfo->dst;
    const address *server = from_client ? &pinfo->dst : &pinfo->src;
    adt_event_t event = {
        .code = code,
        .detail = detail,
        .endpoints = {.ip_version = client->type == AT_IPv4 ? 4 : 6,
                      .client_port = (uint16_t)(from_client ? pinfo->srcport : pinfo->destport),
                      .server_port = (uint16_t)(from_client ? pinfo->destport : pinfo->srcport)},
    };

    now.connection->link = adt_intake_new_link(true);
    if ((client->type == AT_IPv4 || client->type == AT_IPv6) && server->type == client->type) {
        memcpy(event.endpoints.client_address, client->data, (size_t)client->len);
        memcpy(event.endpoints.server_address, server->data, (size_t)server->len);
        add_event(ADT_END_NONE, &event, true);
    }
}

static void
establish(const side_t *side)
{
    if (now.connection->link == NULL) {
        begin_link(side, ADT_EVENT_OPEN,
                   now.connection->seen_syn ? ADT_OPEN_NEW : ADT_OPEN_ONGOING);
    }
}

/* As adtdump does, it gives a refusal a link of its own. A later SYN may yet be answered. */
static void
refuse(const side_t *side)
{
    if (!now.connection->refused) {
        now.connection->refused = true;
        begin_link(side, ADT_EVENT_REFUSED, 0);
        now.connection->link = NULL;
    }
}

/* Forgets the sequence number of the SYN, which does not count in the stream's terms. */
static void
restart(side_t *side)
{
    adt_stream_free(side->stream);
    side->stream = adt_stream_new(take_cut, side);
    side->raw = false;
}

static void
align(side_t *side, bool found, uint32_t on_the_wire, uint32_t as_told)
{
    if (side->aligned) {
        return;
    }
    side->aligned = true;
    if (found) {
        side->shift = on_the_wire - as_told;
    } else {
        restart(side);
    }
}

static void
align_both(side_t *side, const struct tcpinfo *tcp)
{
    const bool acknowledges = (tcp->flags & TH_ACK) != 0;

    if (side->aligned && (peer_of(side)->aligned || !acknowledges)) {
        return;
    }
    tvbuff_t *packet = get_data_source_tvb(now.pinfo->data_src->data);
    adt_segment_t segment = {0};
    const bool found = adt_segment_find(packet, now.pinfo, &segment);

    align(side, found, found ? segment.sequence + tvb_reported_length(segment.payload) : 0,
          tcp->nxtseq);
    if (acknowledges) {
        align(peer_of(side), found, segment.acknowledgement, tcp->lastackseq);
    }
}

static void
feed(const side_t *side, uint32_t sequence, tvbuff_t *tvb)
{
    const unsigned length = tvb_captured_length(tvb);

    if (length > 0) {
        adt_stream_feed(side->stream, &(adt_stream_segment_t){
                                          .packet = now.pinfo->num,
                                          .sequence = sequence,
                                          .bytes = tvb_get_ptr(tvb, 0, (int)length),
                                          .length = length,
                                          .missing = tvb_reported_length(tvb) - length,
                                      });
    }
}

void
adt_connection_take(tvbuff_t *tvb, packet_info *pinfo, const struct tcpinfo *tcp, uint16_t call)
{
    if (tcp == NULL || (tcp->flags & TH_SYN) != 0) {
        adt_conversation_forget();
    }
    connection_t *connection = adt_conversation_find(pinfo, proto_iadt);

    if (connection == NULL) {
        connection = new_connection(pinfo, pinfo->destport == pinfo->match_uint);
    }
    side_t *side = begin(connection, pinfo, call);

    establish(side);
    if (tcp == NULL) {
        if (!connection->wrapped) {
            connection->wrapped = true;
            restart(side);
            restart(peer_of(side));
        }
        adt_stream_start(side->stream, 0);
        feed(side, adt_stream_next(side->stream), tvb);
        return;
    }
    align_both(side, tcp);
    if ((tcp->flags & TH_ACK) != 0) {
        adt_stream_acknowledge(peer_of(side)->stream, tcp->lastackseq + peer_of(side)->shift);
    }
    feed(side, tcp->seq + side->shift, tvb);
    now.taken = (tcp->flags & TH_FIN) == 0 ? pinfo->num : 0;
}

static bool
is_iadt_port(dissector_table_t table, uint32_t port)
{
    dissector_handle_t handle = table != NULL ? dissector_get_uint_handle(table, port) : NULL;

    return handle != NULL && dissector_handle_get_protocol_index(handle) == proto_iadt;
}

static bool
is_on_iadt_port(const char *table_name, const packet_info *pinfo)
{
    dissector_table_t table = find_dissector_table(table_name);
    return is_iadt_port(table, pinfo->destport) || is_iadt_port(table, pinfo->srcport);
}

static void
close_side(side_t *side, uint32_t sequence, adt_close_t how)
{
    if (side->closed) {
        return;
    }
    side->closed = true;
    adt_stream_finish(side->stream, side->raw ? sequence : adt_stream_next(side->stream));
    if (how == ADT_CLOSE_RESET) {
        side_t *peer = peer_of(side);

        peer->closed = true;
        adt_stream_finish(peer->stream, adt_stream_next(peer->stream));
    }
    add_event(side->end, &(adt_event_t){.code = ADT_EVENT_CLOSE, .detail = (uint16_t)how}, true);
}

static void
watch_established(side_t *side, const adt_segment_t *segment)
{
    if ((segment->flags & TH_RST) != 0) {
        close_side(side, adt_stream_next(side->stream), ADT_CLOSE_RESET);
        return;
    }
    /* A segment further on is one that TCP has been asked to put in order, and will hand over. */
    if (side->raw && adt_stream_has_reached(side->stream, segment->sequence)) {
        feed(side, segment->sequence, segment->payload);
    }
    if ((segment->flags & TH_FIN) != 0) {
        /* What made this end close may be the very thing that the capture lacks. */
        if ((segment->flags & TH_ACK) != 0 && peer_of(side)->raw) {
            adt_stream_acknowledge(peer_of(side)->stream, segment->acknowledgement);
        }
        close_side(side, segment->sequence + tvb_reported_length(segment->payload), ADT_CLOSE_FIN);
    }
}

static void
watch_syn(side_t *side, const adt_segment_t *segment)
{
    connection_t *connection = now.connection;
    const int64_t time = adt_intake_sighting(now.pinfo, side->end).time;

    if (!connection->seen_syn) {
        connection->seen_syn = true;
        connection->syn_time = time;
    }
    if (side->raw) {
        adt_stream_start(side->stream, segment->sequence + 1);
    }
    if ((segment->flags & TH_ACK) != 0) {
        establish(side);
    } else if (connection->link == NULL && time - connection->syn_time >= NO_ANSWER_NS) {
        refuse(side);
    }
}

bool
adt_connection_has_taken(const packet_info *pinfo)
{
    const bool taken = now.taken == pinfo->num;

    now.taken = 0;
    return taken;
}

void
adt_connection_watch(tvbuff_t *packet, packet_info *pinfo, uint16_t call)
{
    adt_segment_t segment;

    if (pinfo->ptype != PT_TCP) {
        return;
    }
    const bool plain = is_on_iadt_port("tcp.port", pinfo);

    if (!plain && !is_on_iadt_port("tls.port", pinfo)) {
        return;
    }
    const bool found = adt_segment_find(packet, pinfo, &segment);
    const bool syn = found && (segment.flags & TH_SYN) != 0;

    if (!found || syn) {
        adt_conversation_forget();
    }
    connection_t *connection = found ? adt_conversation_find(pinfo, proto_iadt) : NULL;

    if (connection == NULL && syn) {
        connection = new_connection(pinfo, (segment.flags & TH_ACK) == 0);
        connection->sides[0].raw = connection->sides[1].raw = plain;
    }
    if (connection == NULL) {
        return;
    }
    side_t *side = begin(connection, pinfo, call);

    if (syn) {
        watch_syn(side, &segment);
    } else if (connection->link != NULL) {
        watch_established(side, &segment);
    } else if ((segment.flags & TH_RST) != 0 && side->end == ADT_END_SERVER) {
        refuse(side);
    }
}
