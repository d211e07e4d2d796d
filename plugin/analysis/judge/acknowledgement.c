/* The rules for a receiver's acknowledgements (4.5.3, 4.6.2.4, 7.3, 7.5.3).
 *
 * Most of these anomalies are what a lost or missed frame looks like, so only persistence proves
 * them. In each, the observed port is the sender, and the suspect is its peer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

enum {
    SHORT_PAYLOAD = 64 /* a longer frame is that many times likelier to be lost on a noisy line */
};

static bool
is_plain_ack(const adt_ack_t *ack)
{
    return !ack->negative && !ack->of_recovery;
}

/* If so, that may have been the frame's acknowledgement. */
static bool
is_damaged_since(const adt_link_t *link, const adt_sent_t *sent)
{
    return link->tap->noise_at[ADT_NOISE_AT_TAP][1] > sent->mark.position;
}

/* Whether an ACK comes where Initiate Recovery ACK is due, with the number that it would have. */
static bool
stands_for_recovery_ack(const adt_port_t *port, const adt_ack_t *ack)
{
    const adt_recovery_t *recovery = port->recovery;

    return recovery->open && !recovery->acknowledged && is_plain_ack(ack) &&
           ack->number == recovery->number && ack->mark.position > recovery->began.position;
}

/* Whether the port's peer has been seen to send the right IU. */
static bool
knows_recovery_ack(const adt_judge_t *judge, const adt_port_t *port)
{
    bool knows = (judge->evidence->acknowledged[port->side] >> ADT_IU_RECOVERY & 1) != 0;
    const adt_ack_t *ack;

    for (uint32_t back = 1; (ack = adt_recent_ack(port, back)) != NULL; back++) {
        knows |= ack->of_recovery;
    }
    return knows;
}

/* A run of acknowledgements without frames shows a tap that misses them. */
static bool
follows_unmatched(const adt_port_t *port)
{
    const adt_ack_t *before = adt_recent_ack(port, 1);

    return before != NULL && before->sent_position == 0 &&
           before->mark.position >= port->pairing->last_sent_at;
}

/* recovery-ack-type: a plain ACK answers Initiate Recovery.
 * Proof: it recurs, with no Initiate Recovery ACK between, and no frame is left that it could be
 * for.
 * Excuse: it is a late ACK, or the tap missed Initiate Recovery ACK and the retransmission. */
ADT_CHECK(recovery_ack_type)
{
    const adt_port_t *port = seen->port;
    const bool resumed = seen->what == ADT_SAW_RECOVERY_RESUMED;
    const adt_ack_t *ack = resumed ? adt_recent_ack(port, 1) : seen->ack;

    if (seen->what == ADT_SAW_ACKNOWLEDGED) {
        if (ack->of_recovery) {
            adt_behave(judge, port->peer);
        }
    } else if (ack != NULL && stands_for_recovery_ack(port, ack) &&
               (resumed ? ack->sent_position != 0 : !follows_unmatched(port))) {
        const bool knows = knows_recovery_ack(judge, port);

        adt_recur(judge, port->peer,
                  knows || seen->link->tap->skew_at != 0 ? ADT_WEIGHT_FAINT
                  : resumed                              ? ADT_WEIGHT_SLIGHT
                                                         : ADT_WEIGHT_STRONG,
                  port->recovery->began.id,
                  "ACK %u for Initiate Recovery, expected Initiate Recovery ACK", ack->number);
    }
}

/* Whether a frame has just been passed over. The ACKs since may each have been for the frame before
 * the one that they name. */
static bool
is_overtaken(const adt_link_t *link, const adt_port_t *port)
{
    const adt_sent_t *sent = &port->pairing->overtaken;

    return sent->numbered && port->numbering->originals[sent->number].last.id == sent->mark.id &&
           adt_since(link, &sent->mark) < link->parameters->timeout[port->side];
}

/* The frame that an ACK without one would be for, if its number is wrong; NULL if there is none. It
 * must be newer than `after`, so that a run of such ACKs counts once. */
static const adt_sent_t *
longest_waiting(const adt_link_t *link, const adt_port_t *port, uint32_t after)
{
    const adt_pairing_t *pairing = port->pairing;
    const int64_t timeout = link->parameters->timeout[port->side];

    if (pairing->overtaken.mark.id > after && is_overtaken(link, port)) {
        return &pairing->overtaken;
    }
    for (const adt_sent_t *sent = pairing->sent; sent < pairing->sent + pairing->sent_count;
         sent++) {
        if (sent->mark.id > after && !sent->damaged && sent->iu != ADT_IU_RECOVERY &&
            (timeout == 0 || adt_since(link, &sent->mark) < timeout)) {
            return sent;
        }
    }
    return NULL;
}

/* ack-number: a frame waits, and the ACK that comes has a number that no frame has.
 * Proof: it recurs, and no frame between gets its own number back. If the tap has misordered
 * frames, the sender must also go back for that frame each time.
 * Excuse: the tap missed that frame's ACK, and misses the next frame or delivers it late. */
ADT_CHECK(ack_number)
{
    const adt_port_t *port = seen->port;
    const adt_ack_t *ack = seen->ack;
    const bool ordered = seen->link->tap->skew_at == 0;
    struct adt_misnumbered *latest = &judge->evidence->misnumbered[port->side];

    if (seen->what == ADT_SAW_SEQUENCE_BROKEN) {
        adt_behave(judge, port->peer); /* the tap does miss this port's frames */
        return;
    }
    if (seen->what == ADT_SAW_ACKNOWLEDGED) {
        if (is_plain_ack(ack) && seen->sent->numbered && !seen->sent->abandoned &&
            !is_overtaken(seen->link, port)) {
            adt_behave(judge, port->peer);
        }
        return;
    }
    if (seen->what == ADT_SAW_UNMATCHED) {
        const adt_sent_t *sent = longest_waiting(seen->link, port, latest->ack);

        if (!is_plain_ack(ack) || sent == NULL || sent->number == ack->number ||
            is_damaged_since(seen->link, sent) || stands_for_recovery_ack(port, ack)) {
            return;
        }
        *latest = (struct adt_misnumbered){sent->mark.id, ack->mark.id, sent->iu, sent->number,
                                           ack->number};
    }
    if (seen->what == ADT_SAW_UNMATCHED
            ? ordered
            : !ordered && latest->id != 0 &&
                  port->numbering->originals[port->recovery->number].last.id == latest->id) {
        adt_recur(judge, port->peer, ordered ? ADT_WEIGHT_SLIGHT : ADT_WEIGHT_FAINT, latest->id,
                  "ACK %u for %s, expected %u", latest->got, adt_iu_name(latest->iu), latest->due);
    }
}

/* What it is worth that a frame has been passed over; 0 if nothing. */
static adt_weight_t
weight_of_silence(const adt_sent_t *sent, bool ever_acknowledged)
{
    const adt_slot_t *slot = sent->part.opens ? adt_part_slot(&sent->part) : NULL;
    const unsigned share =
        (ever_acknowledged ? 2U : 1U) * (1U + sent->payload_size / SHORT_PAYLOAD);

    if (ever_acknowledged && !sent->resent) {
        return 0;
    }
    if (!ever_acknowledged && slot != NULL && slot->responded_at != 0 && sent->abandoned) {
        return ADT_WEIGHT_SMALL;
    }
    return share < ADT_WEIGHT_FAINT ? ADT_WEIGHT_FAINT / share : ADT_WEIGHT_TRACE;
}

/* ack-withheld: a port acknowledges later frames, but none of this type.
 * Proof: it recurs, with nothing damaged between the frame and the later acknowledgement.
 * Excuse: the line lost the frame or its ACK, as it may every time if the frame is long. A port may
 * discard frames while it logs out (7.5.5). */
ADT_CHECK(ack_withheld)
{
    const adt_port_t *port = seen->port;
    const adt_sent_t *sent = seen->sent;
    uint64_t *acknowledged = &judge->evidence->acknowledged[port->side];
    adt_iu_t *withheld = &judge->evidence->withheld[port->side];

    if (sent->iu >= ADT_IU_RESERVED) {
        return;
    }
    if (seen->what == ADT_SAW_ACKNOWLEDGED) {
        /* A NAK that asks for recovery may be for the frame's number alone. */
        if ((!seen->ack->nak.recover || seen->ack->of_recovery) &&
            (sent->numbered || !sent->abandoned) && !sent->ambiguous) {
            *acknowledged |= UINT64_C(1) << sent->iu;
            if (sent->iu == *withheld) {
                adt_behave(judge, port->peer);
            }
        }
        return;
    }
    const adt_weight_t weight = weight_of_silence(sent, (*acknowledged >> sent->iu & 1) != 0);

    if (weight == 0 || sent->blamed || sent->iu == ADT_IU_LOGIN ||
        is_damaged_since(seen->link, sent) || port->peer->states->port != ADT_P2_LOGGED_IN) {
        return;
    }
    if (sent->iu != *withheld) {
        adt_behave(judge, port->peer);
        *withheld = sent->iu;
    }
    adt_recur(judge, port->peer, weight, sent->mark.id,
              "no acknowledgement for %s, though later frames get one", adt_iu_name(sent->iu));
}

/* expected-number: a port refuses the frame that is due, and names a number that is not
 * under way.
 * Proof: the frame is the first since a login with AOE, or the one before had its ACK.
 * Excuse: the tap missed the frames that moved the receiver's counter. */
ADT_CHECK(expected_number)
{
    const adt_sent_t *sent = seen->sent;
    const adt_numbering_t *numbering = seen->port->numbering;

    if (sent == NULL || !sent->numbered || sent->resent || sent->blamed || !numbering->sure ||
        numbering->rewound || seen->ack->nak.reason != ADT_NAK_UNEXPECTED_NUMBER ||
        adt_number_distance(seen->link, sent->number, seen->ack->number) <=
            adt_number_distance(seen->link, sent->number, numbering->next_new)) {
        return;
    }
    const adt_original_t *before =
        &numbering->originals[sent->number > 1 ? sent->number - 1 : ADT_NUMBERS - 1];

    if (sent->sequence == numbering->restarted + 1 ||
        (before->acknowledged && before->first.position < sent->mark.position)) {
        adt_accuse(judge, seen->port->peer, ADT_TRUST_RECENT, sent->mark.id,
                   "NAK expects frame number %u, where %u is due", seen->ack->number, sent->number);
    }
}
