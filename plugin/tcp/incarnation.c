/* Tells one TCP connection from the next between the same ports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "tcp/incarnation.h"

#include <string.h>

#define COPY_NS      (ADT_INCARNATION_COPY_MS * ADT_NS_PER_MS)
#define STRAGGLER_NS (ADT_INCARNATION_STRAGGLER_MS * ADT_NS_PER_MS)

/* How far one sequence number lies after another. */
static int64_t
lead(uint32_t sequence, uint32_t other)
{
    return (int32_t)(sequence - other);
}

static bool
has(const adt_tcp_segment_t *segment, uint8_t flags)
{
    return (segment->flags & flags) != 0;
}

static bool
is_within_window(int64_t distance)
{
    return -ADT_INCARNATION_WINDOW <= distance && distance <= ADT_INCARNATION_WINDOW;
}

static bool
is_near(const adt_flow_t *flow, uint32_t sequence)
{
    return !flow->known || is_within_window(lead(sequence, flow->next)) ||
           (flow->has_acked && is_within_window(lead(sequence, flow->acked)));
}

/* Whether a segment acknowledges the client's SYN, and at most the bytes seen since. */
static bool
answers(const adt_flow_t *client, const adt_tcp_segment_t *segment)
{
    return segment->acknowledgement - client->first <= client->next - client->first;
}

static bool
has_ended(const adt_incarnation_t *incarnation)
{
    return incarnation->reset || incarnation->flows[0].finished || incarnation->flows[1].finished;
}

/* An end repeats its SYN only until the handshake is over. Later, only the capture can. */
static bool
is_own_syn(const adt_incarnation_t *incarnation, adt_end_t from, const adt_tcp_segment_t *segment)
{
    const adt_flow_t *client = &incarnation->flows[0];
    const adt_flow_t *server = &incarnation->flows[1];
    const bool is_answer = has(segment, ADT_TCP_ACK);
    const adt_flow_t *flow = is_answer ? server : client;

    if (is_answer != (from == ADT_END_SERVER) ||
        (flow->known && adt_tcp_start(segment) != flow->first) ||
        (is_answer && client->known && !answers(client, segment))) {
        return false;
    }
    if (has_ended(incarnation)) {
        return is_answer && !server->spoke;
    }
    return !(flow->spoke || server->spoke) || segment->time - incarnation->syn_time <= COPY_NS;
}

/* A server that still holds the last connection answers a SYN in the terms of that one, and the
 * client resets it in the same terms (RFC 9293, 3.5.1). */
static bool
is_of_half_open(const adt_incarnation_t *incarnation, adt_end_t from,
                const adt_tcp_segment_t *segment)
{
    const adt_flow_t *client = &incarnation->flows[0];

    if (incarnation->flows[1].known || !client->from_syn || client->spoke) {
        return false;
    }
    return from == ADT_END_SERVER ? has(segment, ADT_TCP_ACK) && !answers(client, segment)
                                  : has(segment, ADT_TCP_RST) && segment->sequence != client->next;
}

static bool
differs_from_tail(const adt_flow_t *flow, const adt_tcp_segment_t *segment)
{
    /* These three count back from `next`. */
    const int64_t start = lead(flow->next, segment->sequence);
    const int64_t from = start < flow->tail_length ? start : flow->tail_length;
    const int64_t to = start > (int64_t)segment->captured ? start - (int64_t)segment->captured : 0;

    return from > to && memcmp(flow->tail + ADT_INCARNATION_TAIL - from,
                               segment->bytes + (start - from), (size_t)(from - to)) != 0;
}

/* An end never takes back an acknowledgement, though it may retransmit a segment just as it was. */
static bool
has_forgotten(const adt_flow_t *flow, const adt_flow_t *peer, const adt_tcp_segment_t *segment,
              int64_t patience)
{
    const bool is_old = lead(segment->sequence, flow->next) < 0;

    if (!flow->has_advanced || !has(segment, ADT_TCP_ACK) ||
        segment->time - flow->advance_time <= patience) {
        return false;
    }
    if (!is_near(peer, segment->acknowledgement)) {
        return is_old;
    }
    return lead(segment->acknowledgement, flow->advance_acknowledged) < 0 &&
           !(is_old && flow->has_acked && lead(adt_tcp_end(segment), flow->acked) > 0);
}

/* For a segment with bytes, whose sequence number is near. */
static bool
is_own_data(const adt_incarnation_t *incarnation, const adt_flow_t *flow, const adt_flow_t *peer,
            const adt_tcp_segment_t *segment)
{
    const bool is_closed =
        flow->finished ||
        (incarnation->reset && segment->time - incarnation->reset_time >= STRAGGLER_NS);

    return !(is_closed && (!flow->known || lead(adt_tcp_end(segment), flow->next) > 0)) &&
           !(flow->from_syn && lead(segment->sequence, flow->first) < 0) &&
           !differs_from_tail(flow, segment) &&
           !has_forgotten(flow, peer, segment, has_ended(incarnation) ? COPY_NS : STRAGGLER_NS);
}

static adt_belonging_t
judge(const adt_incarnation_t *incarnation, adt_end_t from, const adt_tcp_segment_t *segment)
{
    const adt_flow_t *flow = &incarnation->flows[from == ADT_END_SERVER];
    const adt_flow_t *peer = &incarnation->flows[from != ADT_END_SERVER];
    const bool is_reset = has(segment, ADT_TCP_RST);
    const bool has_bytes = segment->length > 0 && !is_reset;

    if (has(segment, ADT_TCP_SYN) && !is_reset) {
        return is_own_syn(incarnation, from, segment) ? ADT_SEGMENT_BELONGS : ADT_SEGMENT_OPENS;
    }
    if (!is_near(flow, segment->sequence) || is_of_half_open(incarnation, from, segment)) {
        return has_bytes || (has(segment, ADT_TCP_FIN) && !is_reset) ? ADT_SEGMENT_BETRAYS
                                                                     : ADT_SEGMENT_IDLE;
    }
    if (!has_bytes) {
        return ADT_SEGMENT_BELONGS;
    }
    /* The byte of a keep-alive may be any. */
    if (segment->length == 1 && !has(segment, ADT_TCP_FIN) && flow->known &&
        adt_tcp_end(segment) == flow->next + flow->finished) {
        return ADT_SEGMENT_IDLE;
    }
    return is_own_data(incarnation, flow, peer, segment) ? ADT_SEGMENT_BELONGS
                                                         : ADT_SEGMENT_BETRAYS;
}

static void
locate(adt_flow_t *flow, uint32_t sequence, bool from_syn)
{
    if (!flow->known) {
        flow->known = true;
        flow->from_syn = from_syn;
        flow->first = flow->next = sequence;
    }
}

/* For a segment that ends after `next`. */
static void
advance(adt_flow_t *flow, const adt_tcp_segment_t *segment)
{
    const size_t ahead = adt_tcp_end(segment) - flow->next;
    const size_t whole = segment->captured == segment->length ? segment->length : 0;
    const size_t fresh = ahead < whole ? ahead : whole;
    const size_t added = fresh < ADT_INCARNATION_TAIL ? fresh : ADT_INCARNATION_TAIL;
    const size_t kept = ADT_INCARNATION_TAIL - added;
    const size_t before = fresh == ahead ? flow->tail_length : 0;

    if (added > 0) {
        memmove(flow->tail, flow->tail + added, kept);
        memcpy(flow->tail + kept, segment->bytes + whole - added, added);
    }
    flow->tail_length = (uint8_t)(added + (before < kept ? before : kept));
    flow->next = adt_tcp_end(segment);
    flow->from_syn = flow->from_syn && flow->next - flow->first <= ADT_INCARNATION_WINDOW;
}

static void
note(adt_incarnation_t *incarnation, adt_end_t from, const adt_tcp_segment_t *segment)
{
    adt_flow_t *flow = &incarnation->flows[from == ADT_END_SERVER];
    adt_flow_t *peer = &incarnation->flows[from != ADT_END_SERVER];
    const bool is_syn = has(segment, ADT_TCP_SYN);
    const bool acknowledges = has(segment, ADT_TCP_ACK) && is_near(peer, segment->acknowledgement);

    if (has(segment, ADT_TCP_RST)) {
        incarnation->reset_time = incarnation->reset ? incarnation->reset_time : segment->time;
        incarnation->reset = true;
        return;
    }
    if (is_syn || !(flow->known || peer->known)) {
        incarnation->syn_time = segment->time;
    }
    locate(flow, adt_tcp_start(segment), is_syn);
    if (acknowledges && (!peer->has_acked || lead(segment->acknowledgement, peer->acked) > 0)) {
        locate(peer, segment->acknowledgement, is_syn);
        peer->has_acked = true;
        peer->acked = segment->acknowledgement;
    }
    if ((segment->length > 0 || has(segment, ADT_TCP_FIN)) && !flow->finished &&
        lead(adt_tcp_end(segment), flow->next) > 0) {
        advance(flow, segment);
        flow->has_advanced = acknowledges;
        flow->advance_acknowledged = segment->acknowledgement;
        flow->advance_time = segment->time;
    }
    flow->spoke = flow->spoke || !is_syn;
    flow->finished =
        flow->finished || (has(segment, ADT_TCP_FIN) && adt_tcp_end(segment) == flow->next);
}

adt_belonging_t
adt_incarnation_take(adt_incarnation_t *incarnation, adt_end_t from,
                     const adt_tcp_segment_t *segment)
{
    const adt_belonging_t belonging = judge(incarnation, from, segment);

    if (belonging == ADT_SEGMENT_BELONGS) {
        note(incarnation, from, segment);
    }
    return belonging;
}
