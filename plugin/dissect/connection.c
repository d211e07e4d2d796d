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

#include "dissect/conversation.h"
#include "dissect/intake.h"
#include "dissect/segment.h"
#include "dissect/side.h"

/* A SYN that is repeated this long after the first has had no answer. */
#define NO_ANSWER_NS (2 * ADT_NS_PER_S)

/* What holds for one connection, and not for the next between the same ports. */
typedef struct {
    adt_incarnation_t incarnation;
    bool seen_syn;
    int64_t syn_time; /* of the first */
    bool refused;
    bool closed[2];
    bool reused;     /* TCP takes it for an earlier connection, and its bytes for old ones */
    bool incomplete; /* an unknown number of its bytes go unanalysed */
} life_t;

typedef struct {
    address client;
    uint32_t client_port;
    adt_side_t sides[2]; /* the client's, then the server's */
    life_t life;
    nstime_t last_time;

    /* TCP's sequence numbers may be relative; the streams' are those on the wire if `raw`. */
    bool raw;
    bool aligned;
    uint32_t shifts[2];

    bool wrapped; /* in TLS, so that TCP's sequence numbers do not count the stream's bytes */
    bool decrypted;
} connection_t;

static int proto_iadt;
static GPtrArray *connections;

/* The packet in hand. */
static struct {
    packet_info *pinfo;
    connection_t *connection;
    uint32_t taken; /* the last packet that TCP handed over, unless it has SYN or FIN */
    bool inherited; /* TCP has begun a new conversation with it */
} now;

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
    now.taken = 0;
    adt_side_open_capture();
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

static void
restart_streams(connection_t *connection)
{
    adt_side_restart(&connection->sides[0]);
    adt_side_restart(&connection->sides[1]);
}

static void
name_client(connection_t *connection, const packet_info *pinfo, bool from_client)
{
    copy_address_wmem(wmem_file_scope(), &connection->client,
                      from_client ? &pinfo->src : &pinfo->dst);
    connection->client_port = from_client ? pinfo->srcport : pinfo->destport;
}

static connection_t *
new_connection(packet_info *pinfo, bool from_client, bool plain)
{
    connection_t *connection = g_new(connection_t, 1);

    *connection = (connection_t){.sides = {{.end = ADT_END_CLIENT}, {.end = ADT_END_SERVER}},
                                 .raw = plain,
                                 .wrapped = !plain};
    name_client(connection, pinfo, from_client);
    restart_streams(connection);
    g_ptr_array_add(connections, connection);
    adt_conversation_keep(pinfo, proto_iadt, connection);
    return connection;
}

/* On a SYN, TCP may begin a new conversation or count from a new base. Whether it is a new
 * connection is judged here, since TCP's answer is often wrong, and differs between releases. */
static connection_t *
find_connection(packet_info *pinfo, bool syn)
{
    if (!syn) {
        return adt_conversation_find(pinfo, proto_iadt);
    }
    adt_conversation_forget();
    connection_t *connection = adt_conversation_find(pinfo, proto_iadt);

    now.inherited = connection == NULL;
    connection = now.inherited ? adt_conversation_inherit(pinfo, proto_iadt) : connection;
    if (connection != NULL) {
        connection->aligned = false;
    }
    return connection;
}

/* Takes the packet in hand, and returns the side that sent it. */
static adt_side_t *
begin(connection_t *connection, packet_info *pinfo, uint16_t call)
{
    const bool from_client = pinfo->srcport == connection->client_port &&
                             addresses_equal(&pinfo->src, &connection->client);

    now.pinfo = pinfo;
    now.connection = connection;
    connection->last_time = pinfo->abs_ts;
    adt_side_begin_call(pinfo, call);
    return &connection->sides[from_client ? 0 : 1];
}

static size_t
index_of(const adt_side_t *side)
{
    return side->end == ADT_END_SERVER;
}

static adt_side_t *
peer_of(const adt_side_t *side)
{
    return &now.connection->sides[1 - index_of(side)];
}

static void
establish(adt_side_t *side)
{
    const life_t *life = &now.connection->life;

    if (side->link != NULL) {
        return;
    }
    side->link = peer_of(side)->link =
        adt_side_new_link(side, ADT_EVENT_OPEN, life->seen_syn ? ADT_OPEN_NEW : ADT_OPEN_ONGOING);
    if (life->incomplete) {
        adt_side_event(side->link, side->end,
                       &(adt_event_t){.code = ADT_EVENT_DROPPED, .detail = ADT_DROP_BYTES});
    }
}

/* As adtdump does, it gives a refusal a link of its own. A later SYN may yet be answered. */
static void
refuse(const adt_side_t *side)
{
    if (!now.connection->life.refused) {
        now.connection->life.refused = true;
        adt_side_new_link(side, ADT_EVENT_REFUSED, 0);
    }
}

static void
finish_streams(connection_t *connection)
{
    for (size_t i = 0; i < 2 && connection->sides[i].link != NULL; i++) {
        adt_side_finish(&connection->sides[i], adt_stream_next(connection->sides[i].stream));
    }
}

/* Ends the connection, and begins the next with a segment. Returns the side that sent that. */
static adt_side_t *
succeed(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    connection_t *connection = now.connection;
    const bool syn = (segment->flags & TH_SYN) != 0;

    finish_streams(connection);
    restart_streams(connection);
    connection->sides[0].link = connection->sides[1].link = NULL;
    connection->life = (life_t){.reused = !syn || !now.inherited};
    /* TLS is not given the bytes that TCP takes for old ones. */
    connection->life.incomplete = !syn || (connection->life.reused && connection->decrypted);
    if (syn) {
        side = &connection->sides[(segment->flags & TH_ACK) != 0];
        name_client(connection, now.pinfo, side->end == ADT_END_CLIENT);
        connection->raw = !connection->wrapped;
    } else {
        establish(side);
    }
    adt_incarnation_take(&connection->life.incarnation, side->end, segment);
    return side;
}

static void
take_syn(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    life_t *life = &now.connection->life;

    if (!life->seen_syn) {
        life->seen_syn = true;
        life->syn_time = segment->time;
    }
    if (now.connection->raw) {
        adt_stream_start(side->stream, adt_tcp_start(segment));
    }
    if ((segment->flags & TH_ACK) != 0) {
        establish(side);
    } else if (side->link == NULL && segment->time - life->syn_time >= NO_ANSWER_NS) {
        refuse(side);
    }
}

/* For a segment with the numbers on the wire. Returns the side that sent it, which is now of the
 * connection that it belongs to, or NULL if it is to be passed over. */
static adt_side_t *
follow(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    connection_t *connection = now.connection;
    const adt_belonging_t belonging =
        adt_incarnation_take(&connection->life.incarnation, side->end, segment);

    if (belonging == ADT_SEGMENT_OPENS || (belonging == ADT_SEGMENT_BETRAYS && connection->raw)) {
        side = succeed(side, segment);
    } else if (belonging == ADT_SEGMENT_IDLE && connection->raw) {
        return NULL;
    }
    if ((segment->flags & (TH_SYN | TH_RST)) == TH_SYN) {
        take_syn(side, segment);
    }
    if ((segment->flags & (TH_ACK | TH_RST)) == TH_ACK && connection->raw) {
        /* The answer to a SYN says where a stream starts whose own SYN the capture lacks. */
        if (connection->life.seen_syn && segment->length == 0) {
            adt_stream_start(peer_of(side)->stream, segment->acknowledgement);
        }
        adt_side_release(peer_of(side), segment->acknowledgement);
    }
    return side;
}

static adt_tcp_segment_t
segment_of(tvbuff_t *payload)
{
    const unsigned captured = tvb_captured_length(payload);

    return (adt_tcp_segment_t){
        .bytes = tvb_get_ptr(payload, 0, (int)captured),
        .captured = captured,
        .length = tvb_reported_length(payload),
        .time = adt_intake_sighting(now.pinfo, ADT_END_NONE).time,
    };
}

static bool
find_on_the_wire(adt_tcp_segment_t *segment)
{
    return adt_segment_find(get_data_source_tvb(now.pinfo->data_src->data), now.pinfo, segment) !=
           NULL;
}

static void
align(const adt_side_t *side, const struct tcpinfo *tcp)
{
    connection_t *connection = now.connection;
    adt_tcp_segment_t wire;

    if (find_on_the_wire(&wire)) {
        connection->shifts[index_of(side)] = wire.sequence + (uint32_t)wire.length - tcp->nxtseq;
        connection->shifts[1 - index_of(side)] = wire.acknowledgement - tcp->lastackseq;
        connection->aligned = (tcp->flags & TH_ACK) != 0;
    } else {
        /* The sequence numbers of the SYNs do not count in TCP's terms. */
        finish_streams(connection);
        restart_streams(connection);
        connection->raw = false;
    }
}

/* If asked to put segments in order, TCP cuts off the bytes that it takes for old ones. */
static void
feed_cut_off(const adt_side_t *side, const adt_tcp_segment_t *rest)
{
    adt_tcp_segment_t wire;

    if (find_on_the_wire(&wire) && (int32_t)(adt_tcp_start(rest) - adt_tcp_start(&wire)) > 0) {
        wire.length = MIN(wire.length, adt_tcp_start(rest) - adt_tcp_start(&wire));
        wire.captured = MIN(wire.captured, wire.length);
        adt_side_feed(side, &wire, false);
    }
}

static void
take_decrypted(adt_side_t *side, adt_tcp_segment_t segment)
{
    if (!now.connection->decrypted) {
        now.connection->wrapped = now.connection->decrypted = true;
        now.connection->raw = false;
        restart_streams(now.connection);
    }
    establish(side);
    adt_stream_start(side->stream, 0);
    segment.sequence = adt_stream_next(side->stream);
    adt_side_feed(side, &segment, true);
}

void
adt_connection_take(tvbuff_t *tvb, packet_info *pinfo, const struct tcpinfo *tcp, uint16_t call)
{
    const bool syn = tcp != NULL && (tcp->flags & TH_SYN) != 0;

    if (tcp == NULL) {
        adt_conversation_forget();
    }
    connection_t *connection = find_connection(pinfo, syn);

    if (connection == NULL) {
        connection = new_connection(
            pinfo, syn ? (tcp->flags & TH_ACK) == 0 : pinfo->destport == pinfo->match_uint, true);
    }
    adt_side_t *side = begin(connection, pinfo, call);
    adt_tcp_segment_t segment = segment_of(tvb);

    if (tcp == NULL) {
        take_decrypted(side, segment);
        return;
    }
    if (connection->raw && !connection->aligned) {
        align(side, tcp);
    }
    segment.flags = (uint8_t)tcp->flags;
    segment.sequence = (syn ? tcp->nxtseq - (uint32_t)segment.length : tcp->seq) +
                       connection->shifts[index_of(side)];
    segment.acknowledgement = tcp->lastackseq + connection->shifts[1 - index_of(side)];
    now.taken = (tcp->flags & (TH_SYN | TH_FIN)) == 0 ? pinfo->num : 0;
    side = connection->raw ? follow(side, &segment) : side;
    if (side == NULL) {
        return;
    }
    establish(side);
    if ((tcp->flags & TH_ACK) != 0) {
        adt_stream_acknowledge(peer_of(side)->stream, segment.acknowledgement);
    }
    if (connection->life.reused && connection->raw) {
        feed_cut_off(side, &segment);
    }
    adt_side_feed(side, &segment, true);
}

static void
close_side(adt_side_t *side, uint32_t sequence, adt_close_t how)
{
    connection_t *connection = now.connection;
    bool *closed = connection->life.closed;

    if (closed[index_of(side)]) {
        return;
    }
    closed[index_of(side)] = true;
    adt_side_finish(side, connection->raw ? sequence : adt_stream_next(side->stream));
    if (how == ADT_CLOSE_RESET) {
        closed[1 - index_of(side)] = true;
        finish_streams(connection);
    }
    adt_side_event(side->link, side->end,
                   &(adt_event_t){.code = ADT_EVENT_CLOSE, .detail = (uint16_t)how});
}

static void
watch_bytes(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    establish(side);

    /* A segment further on is one that TCP has been asked to put in order, and will hand over. */
    if (now.connection->life.reused ||
        adt_stream_has_reached(side->stream, adt_tcp_start(segment))) {
        adt_side_feed(side, segment, true);
    } else {
        adt_side_withhold(side, segment);
    }
}

static void
watch_segment(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    const bool raw = now.connection->raw;

    if ((segment->flags & TH_RST) != 0) {
        if (side->link != NULL) {
            close_side(side, adt_stream_next(side->stream), ADT_CLOSE_RESET);
        } else if (side->end == ADT_END_SERVER) {
            refuse(side);
        }
        return;
    }
    if (raw && segment->length > 0) {
        watch_bytes(side, segment);
    }
    if ((segment->flags & TH_FIN) != 0 && side->link != NULL) {
        /* What made this end close may be the very thing that the capture lacks. */
        if ((segment->flags & TH_ACK) != 0 && raw) {
            adt_stream_acknowledge(peer_of(side)->stream, segment->acknowledgement);
        }
        close_side(side, adt_tcp_end(segment), ADT_CLOSE_FIN);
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
    adt_tcp_segment_t segment;

    if (pinfo->ptype != PT_TCP) {
        return;
    }
    const adt_end_t end = adt_conversation_end_by_port("tcp.port", pinfo, proto_iadt);
    const bool plain = end != ADT_END_NONE;

    if (!plain && adt_conversation_end_by_port("tls.port", pinfo, proto_iadt) == ADT_END_NONE) {
        return;
    }
    if (adt_segment_find(packet, pinfo, &segment) == NULL) {
        adt_conversation_forget();
        return;
    }
    const bool syn = (segment.flags & TH_SYN) != 0;
    connection_t *connection = find_connection(pinfo, syn);

    if (connection == NULL && syn) {
        connection = new_connection(pinfo, (segment.flags & TH_ACK) == 0, plain);
    } else if (connection == NULL && plain && segment.length > 0 && (segment.flags & TH_RST) == 0 &&
               adt_conversation_is_unclaimed(pinfo)) {
        connection = new_connection(pinfo, end == ADT_END_CLIENT, true);
    }
    if (connection == NULL) {
        return;
    }
    segment.time = adt_intake_sighting(pinfo, ADT_END_NONE).time;
    adt_side_t *side = follow(begin(connection, pinfo, call), &segment);

    if (side != NULL) {
        watch_segment(side, &segment);
    }
}

void
adt_connection_end_capture(void)
{
    packet_info end = {.presence_flags = PINFO_HAS_TS, .pool = wmem_file_scope()};

    for (guint i = 0; connections != NULL && i < connections->len; i++) {
        connection_t *connection = connections->pdata[i];

        end.abs_ts = connection->last_time;
        adt_side_begin_call(&end, (uint16_t)i);
        finish_streams(connection);
    }
}
