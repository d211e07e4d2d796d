/* The rules for the negotiated limits, and for the order of acknowledgements (4.4, 7.5.3.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

/* payload-too-large: a payload is larger than the login agreed.
 * Proof: the capture holds that login, or else the receiver refuses the frame for its size.
 * Excuse: another login went by unseen. */
ADT_CHECK(payload_too_large)
{
    const adt_link_t *link = seen->link;
    const unsigned size = seen->frame->header.payload_size;
    const unsigned limit = link->parameters->values.max_payload_size;

    if (size <= limit) {
        return;
    }
    if (adt_parameters_are_sure(link) && adt_trusted(link, ADT_TRUST_RECENT)) {
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, 0,
                   "payload of %u bytes, negotiated %u at most", size, limit);
    } else if (link->parameters->values.major != 0 && !seen->frame->unlabelled) {
        adt_suspect(judge, &(adt_grounds_t){.naks = ADT_REASON(PAYLOAD_EXCEEDED)},
                    "payload of %u bytes, negotiated %u at most", size, limit);
    }
}

/* A whole cycle of frame numbers later, an ACK could be for another frame with the same number. */
static bool
is_surely_for(const adt_observation_t *seen)
{
    return !seen->ack->negative && !seen->sent->abandoned && !seen->sent->resent &&
           seen->port->numbering->sequence - seen->sent->sequence < ADT_NUMBERS - 1;
}

static void
suspect_excess(const adt_judge_t *judge, const adt_observation_t *seen)
{
    const adt_pairing_t *pairing = seen->port->pairing;
    const unsigned offset = seen->link->parameters->values.max_ack_offset;
    adt_grounds_t grounds = {.trust = ADT_TRUST_RECENT, .naks = ADT_REASON(OFFSET_EXCEEDED)};
    unsigned ahead = 0;

    for (size_t i = pairing->sent_count; i-- > 0;) {
        if (adt_counts_against_offset(&pairing->sent[i]) && ++ahead == offset) {
            grounds.related = pairing->sent[i].mark.position; /* its ACK would have made room */
        }
    }
    if (ahead < offset || !adt_parameters_are_sure(seen->link)) {
        return;
    }
    if (offset == 0) {
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, 0,
                   "%s with an ACK offset of 0, which allows link service only",
                   adt_iu_name(seen->frame->iu));
    } else if (adt_suspected(judge, seen->port) == NULL) {
        adt_suspect(judge, &grounds, "%u frames unacknowledged, negotiated %u at most", ahead + 1,
                    offset);
    }
}

/* A port acknowledges all that it has received before it sends anything else (7.5.3.4). So if it
 * sent the excess before its ACK of a frame that lies ahead of the awaited ACK on the other wire,
 * it cannot have had that ACK, whatever the tap's delays. */
static void
judge_crossing(const adt_judge_t *judge, const adt_port_t *port)
{
    const adt_suspicion_t *excess = adt_suspected(judge, port);
    const adt_ack_t *awaited = NULL;
    const adt_ack_t *ack;

    /* A tap that misorders may shift the pairing by a whole cycle of frame numbers. */
    if (excess == NULL ||
        !adt_is_past(judge->seen->link, judge->seen->link->tap->skew_at, ADT_TRUST_LASTING)) {
        return;
    }
    for (uint32_t back = 1; (ack = adt_recent_ack(port, back)) != NULL; back++) {
        awaited = ack->sent_position == excess->grounds.related && !ack->negative ? ack : awaited;
    }
    for (uint32_t back = 1; awaited != NULL && (ack = adt_recent_ack(port->peer, back)) != NULL;
         back++) {
        if (ack->mark.position > excess->mark.position && ack->sent_position != 0 &&
            ack->sent_position < awaited->mark.position && !ack->negative && ack->number != 0) {
            adt_conclude(judge, port,
                         awaited->mark.time - excess->mark.time > adt_skew(judge->seen->link) &&
                                 judge->seen->link->timed
                             ? ADT_WEIGHT_PROOF
                             : ADT_WEIGHT_FAIR);
            return;
        }
    }
}

/* The frame began before an ACK for the one that would make room could have crossed the line. A tap
 * that hands over bytes in batches makes frames look so too. Its times then give it away, or else
 * the port is seen to wait at other occasions. One burst counts once. */
static void
judge_pace(const adt_judge_t *judge, const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_port_t *port = frame->port;
    const adt_tap_state_t *tap = link->tap;
    const unsigned offset = link->parameters->values.max_ack_offset;
    const int64_t ack_time = adt_frame_time(link, 0);
    struct adt_haste *latest = &judge->evidence->haste[port->side];

    if (ack_time == 0 || frame->order != ADT_ORDER_IN_SEQUENCE || frame->iu < ADT_IU_COMMAND ||
        adt_wraps_to_zero(link) || offset == 0 || offset > ADT_LARGEST_OFFSET) {
        return;
    }
    const unsigned number = frame->sent.number;
    const adt_original_t *room =
        &port->numbering
             ->originals[number > offset ? number - offset : number + ADT_NUMBERS - 1 - offset];

    if (!room->seen || !link->timed) {
        return;
    }
    const int64_t idle =
        adt_since(link, &room->last) - adt_frame_time(link, frame->header.payload_size);

    if (idle >= ack_time / 2) {
        if (frame->iu == latest->iu && room->acknowledged && idle < 8 * ack_time &&
            adt_heard_at(link, port) == room->last.position) {
            adt_behave(judge, port);
        }
    } else if (latest->burst_at != tap->burst_at[port->side] && adt_parameters_are_sure(link) &&
               tap->skew_at == 0 && adt_is_past(link, tap->hasty_at, ADT_TRUST_LASTING)) {
        *latest = (struct adt_haste){tap->burst_at[port->side], frame->iu};
        adt_recur(judge, port, ADT_WEIGHT_SMALL, 0,
                  "%s before any ACK could have made room, with an ACK offset of %u",
                  adt_iu_name(frame->iu), offset);
    }
}

/* ack-offset-exceeded: a port sends a frame while as many as the ACK offset are unacknowledged.
 * Proof: the ACK that would have made room comes well after that frame, or behind a frame that the
 * port had yet to acknowledge. Or the receiver refuses the frame for this reason, or the offset is
 * 0. Or it keeps sending too soon for any ACK to have come, or, on TCP, before the ACK.
 * Excuse: the tap missed that ACK, or delivers it late. */
ADT_CHECK(ack_offset_exceeded)
{
    const adt_link_t *link = seen->link;
    const adt_suspicion_t *excess = adt_suspected(judge, seen->port);

    if (seen->what == ADT_SAW_FLOW) {
        suspect_excess(judge, seen);
    } else if (seen->what == ADT_SAW_FRAME_DONE) {
        judge_pace(judge, link, seen->frame);
        judge_crossing(judge, seen->port);
        judge_crossing(judge, seen->port->peer);
    } else if (excess != NULL && seen->sent->mark.position == excess->grounds.related) {
        if (!is_surely_for(seen)) {
            return;
        }
        if (adt_since(link, &excess->mark) > adt_skew(link) &&
            adt_heard_at(link, seen->port->peer) < excess->mark.position) {
            adt_convict(judge, seen->port);
        } else if (link->tcp && link->tap->skew_at == 0) {
            adt_conclude(judge, seen->port, ADT_WEIGHT_SMALL);
        }
    } else if (excess != NULL && seen->sent->mark.position >= excess->mark.position &&
               !seen->ack->negative) {
        adt_acquit(judge, seen->port);
    }
}

/* ack-out-of-order: a frame's ACK comes right after that of a later frame.
 * Proof: both ACKs are on one wire, so their order is certain.
 * Excuse: the frame was retransmitted, in a recovery that the tap missed. */
ADT_CHECK(ack_out_of_order)
{
    adt_accuse(judge, seen->port->peer, ADT_TRUST_LASTING, seen->about.id,
               "ACK %u after ACK %zu, expected in the order of their frames", seen->ack->number,
               seen->value);
}

/* ack-after-response: a request is acknowledged after its response.
 * Proof: both are on one wire, so their order is certain.
 * Excuse: the ACK is for a retransmission, or for another request under the same exchange ID. */
ADT_CHECK(ack_after_response)
{
    const adt_slot_t *slot = seen->sent->part.opens ? adt_part_slot(&seen->sent->part) : NULL;

    if (slot != NULL && slot->responded_at != 0 && slot->responded_at < seen->ack->mark.position &&
        is_surely_for(seen) && adt_slot_is_complete(seen->link, slot)) {
        adt_accuse(judge, seen->port->peer, ADT_TRUST_RECENT, seen->sent->mark.id,
                   "ACK for %s after the response, expected before it",
                   adt_iu_name(seen->sent->iu));
    }
}
