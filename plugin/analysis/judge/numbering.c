/* The rules for frame numbers and retransmissions (4.5.2, 4.6.2.5.4).
 *
 * A break in the sequence is first of all a sign that the tap has missed frames. It is held against
 * the port only if the capture was sound until then, and what follows shows that it missed none.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

enum {
    MOST_RETRIES = 4 /* in the drafts */
};

static struct adt_break *
break_of(const adt_judge_t *judge)
{
    return &judge->evidence->breaks[judge->seen->port->side];
}

/* Notes how things stood before the break casts its doubt on them. */
static void
note_break(const adt_judge_t *judge, const adt_link_t *link, const adt_frame_t *frame)
{
    struct adt_break *latest = break_of(judge);
    /* A link service IU needs no room within the ACK offset (4.4). */
    const bool limited = frame->order == ADT_ORDER_SKIPPED && frame->iu >= ADT_IU_COMMAND &&
                         adt_parameters_are_sure(link);

    latest->due = frame->port->numbering->next;
    latest->offset = limited ? link->parameters->values.max_ack_offset : 0;
    latest->weight = frame->port->numbering->sure ? adt_weight_at(link, ADT_TRUST_RECENT) : 0;
    /* No accident makes the first number since a login with AOE the one that was due before it. */
    if (latest->weight == ADT_WEIGHT_FAIR && frame->sent.number == frame->port->numbering->former &&
        frame->port->numbering->sequence == frame->port->numbering->restarted) {
        latest->weight = ADT_WEIGHT_STRONG;
    }
    if (frame->order != ADT_ORDER_REPEATED) {
        latest->sent = frame->sent.number;
        latest->digest = frame->digest;
        latest->refused = false;
    }
}

static void
suspect_break(const adt_judge_t *judge, const adt_frame_t *frame, unsigned terms, uint32_t naks)
{
    const adt_grounds_t grounds = {.terms = terms, .naks = naks, .weight = break_of(judge)->weight};

    if (grounds.weight != 0) {
        adt_suspect(judge, &grounds, "%s with frame number %u, expected %u", adt_iu_name(frame->iu),
                    frame->sent.number, break_of(judge)->due);
    }
}

/* Whether a NAK says that the receiver too expected the number that was due. */
static bool
expects_due(const adt_judge_t *judge, const adt_observation_t *seen)
{
    return seen->ack->negative && seen->ack->nak.reason == ADT_NAK_UNEXPECTED_NUMBER &&
           seen->ack->number == break_of(judge)->due && seen->sent->numbered;
}

static bool
is_suspected_frame(const adt_judge_t *judge, const adt_observation_t *seen)
{
    const adt_suspicion_t *suspicion = adt_suspected(judge, seen->port);
    return suspicion != NULL && suspicion->mark.id == seen->sent->mark.id;
}

/* frame-number-skipped: a frame leaves out one or more numbers.
 * Proof: the receiver expected the number left out, and no frame with it can have been lost. Either
 * the ACK offset had no room for one, or the port's recovery shows that it sent none: it goes back
 * only as far as this frame, or sends this frame again under the number left out.
 * Excuse: the frames were sent, and the tap missed them or the line lost them. */
ADT_CHECK(frame_number_skipped)
{
    struct adt_break *latest = break_of(judge);
    const adt_frame_t *frame = seen->frame;

    if (seen->what == ADT_SAW_ACKNOWLEDGED) {
        if (expects_due(judge, seen) && is_suspected_frame(judge, seen)) {
            latest->refused = true;
            if (latest->offset != 0 && adt_number_distance(seen->link, latest->due,
                                                           seen->sent->number) >= latest->offset) {
                adt_convict(judge, seen->port);
            }
        }
    } else if (seen->what == ADT_SAW_REWIND) {
        if (latest->refused && seen->value == latest->sent) {
            adt_convict(judge, seen->port);
        }
    } else if (frame->order == ADT_ORDER_SKIPPED && seen->what == ADT_SAW_OUT_OF_TURN) {
        note_break(judge, seen->link, frame);
    } else if (frame->order == ADT_ORDER_SKIPPED) {
        suspect_break(judge, frame, ADT_CLEARED_BY_ACK, 0);
    } else if (frame->order == ADT_ORDER_OWED_UNSEEN && latest->refused &&
               frame->sent.number == latest->due && frame->digest == latest->digest) {
        adt_convict(judge, seen->port);
        judge->verdict->resends = latest->sent;
    }
}

static void
suspect_repeat(const adt_judge_t *judge, const adt_frame_t *frame)
{
    const adt_original_t *original = &frame->port->numbering->originals[frame->sent.number];

    suspect_break(judge, frame, ADT_UNPROVEN_BY_ACK, ADT_REASON(AWAITING_RECOVERY));
    if (!original->answered || original->refused) {
        adt_leave_unproven(judge, frame->port); /* a NAK could be for either transmission */
    }
}

/* frame-number-repeated: a recent number comes again, without a recovery or a refusal.
 * Proof: the receiver expected the next number. Or the bytes are the same too, and the receiver
 * still awaits Initiate Recovery.
 * Excuse: the tap missed Initiate Recovery and its ACK, or most of a cycle of frames. */
ADT_CHECK(frame_number_repeated)
{
    const adt_frame_t *frame = seen->frame;

    if (seen->what == ADT_SAW_ACKNOWLEDGED) {
        if (expects_due(judge, seen)) {
            if (is_suspected_frame(judge, seen)) {
                adt_convict(judge, seen->port);
            }
            adt_share_blame(judge);
        }
    } else if (frame->order != ADT_ORDER_REPEATED && frame->order != ADT_ORDER_REUSED) {
        return;
    } else if (seen->what == ADT_SAW_OUT_OF_TURN) {
        note_break(judge, seen->link, frame);
    } else if (frame->order == ADT_ORDER_REUSED) {
        suspect_break(judge, frame, ADT_CLEARED_BY_ACK, 0);
    } else {
        suspect_repeat(judge, frame);
    }
}

/* retransmission-changed: after Initiate Recovery, other bytes come under the number of a frame
 * that is owed, or its bytes come under a new number. Proof: the first is on the port's own wire.
 * For the second, no new frame can equal one whose exchange is still open, and the receiver refuses
 * it as it expects the old number. Excuse: the frame was refused unseen, so that its number went to
 * another, unseen too. */
ADT_CHECK(retransmission_changed)
{
    static const adt_grounds_t renumbered = {.trust = ADT_TRUST_RECENT,
                                             .terms = ADT_CLEARED_BY_ACK,
                                             .naks = ADT_REASON(UNEXPECTED_NUMBER)};
    const adt_frame_t *frame = seen->frame;
    const adt_numbering_t *numbering = seen->port->numbering;
    const adt_original_t *original = &numbering->originals[frame->sent.number];
    const adt_original_t *owed = &numbering->originals[numbering->next];

    if (frame->order == ADT_ORDER_OWED_CHANGED && numbering->sure && !original->refused) {
        adt_allow_for_flips(judge, frame->digest, original->digest);
        adt_accuse(judge, seen->port, ADT_TRUST_LASTING, original->first.id,
                   "%s resent as frame number %u, expected the same bytes as the first time",
                   adt_iu_name(frame->iu), frame->sent.number);
        judge->verdict->resends = judge->verdict->violation ? frame->sent.number : ADT_NO_COUNTER;
    } else if (frame->order == ADT_ORDER_AHEAD && numbering->sure && owed->seen &&
               owed->digest == frame->digest && !owed->acknowledged && !owed->refused &&
               frame->iu >= ADT_IU_COMMAND && frame->iu < ADT_IU_VENDOR) {
        adt_suspect(judge, &renumbered,
                    "%s resent as frame number %u, expected %u as the first time",
                    adt_iu_name(frame->iu), frame->sent.number, numbering->next);
    }
}

/* retries-too-many: the same frame in error is recovered a fifth time, which the drafts forbid.
 * Proof: the capture holds all five.
 * Excuse: the trace does not say who sent them. */
ADT_CHECK(retries_too_many)
{
    const adt_frame_t *frame = seen->frame;
    const adt_original_t *original = &seen->port->numbering->originals[frame->sent.number];

    if (original->retries == MOST_RETRIES + 1 && adt_is_retry(frame) && !frame->unlabelled) {
        adt_accuse(judge, seen->port, ADT_TRUST_ANY, original->first.id,
                   "retry %u of frame number %u, expected %d at most", original->retries,
                   frame->sent.number, MOST_RETRIES);
    }
}
