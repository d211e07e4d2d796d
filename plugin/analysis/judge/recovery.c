/* The rules of error recovery, and the faults that lead to it (4.3.5, 4.6, 4.11).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

#define MILLISECONDS(nanoseconds) ((double)(nanoseconds) / (double)ADT_NS_PER_MS)

enum {
    CALM = 8 /* frames after a recovery, by when its last acknowledgements have passed */
};

static const adt_original_t *
frame_in_error(const adt_port_t *port)
{
    return &port->numbering->originals[port->recovery->number];
}

/* Whether an acknowledgement is for Initiate Recovery, in the port's latest recovery. */
static bool
is_for_recovery(const adt_observation_t *seen)
{
    return seen->sent->iu == ADT_IU_RECOVERY && seen->sent->recovery == seen->port->recovery->index;
}

/* The receiver awaits recovery of a frame that lies a whole ACK offset back. Either its sender had
 * the NAK, and was to stop (4.3.2.4.1), or it had no acknowledgement, and so no room. */
static void
judge_sending_on(const adt_judge_t *judge, const adt_observation_t *seen)
{
    const adt_link_t *link = seen->link;
    const adt_sent_t *sent = seen->sent;
    const uint8_t number = seen->ack->number;
    const adt_original_t *in_error = &seen->port->numbering->originals[number];

    if (adt_counts_against_offset(sent) && !sent->resent && !sent->blamed &&
        adt_parameters_are_sure(link) && seen->port->numbering->sure && in_error->answered &&
        !in_error->acknowledged &&
        adt_number_distance(link, number, sent->number) >=
            link->parameters->values.max_ack_offset) {
        adt_accuse(judge, seen->port, ADT_TRUST_LASTING, sent->mark.id,
                   "%s after a NAK with PR 1 for frame number %u, expected Initiate Recovery",
                   adt_iu_name(sent->iu), number);
        adt_share_blame(judge);
    }
}

/* Whether the answer to an earlier Initiate Recovery may have come after this one, and ended it. */
static bool
may_have_had_answer(const adt_link_t *link, const adt_port_t *port)
{
    const adt_ack_t *ack;

    for (uint32_t back = 1; (ack = adt_recent_ack(port, back)) != NULL; back++) {
        if (ack->of_recovery && port->recovery->began.time - ack->mark.time <= adt_skew(link)) {
            return true;
        }
    }
    return false;
}

/* sent-during-recovery: a port sends a numbered frame before Initiate Recovery is acknowledged, or
 * goes on after a NAK that asks for recovery.
 * Proof: the acknowledgement comes well after the frame, and is the first on its wire since. Or the
 * frame was a new one, and the retransmissions come behind it. Or the receiver refuses a frame that
 * lies a whole ACK offset beyond the one in error.
 * Excuse: the tap missed the acknowledgement, or it was held up behind other frames. Or a late
 * one, for an earlier Initiate Recovery, has ended the wait. */
ADT_CHECK(sent_during_recovery)
{
    const adt_port_t *port = seen->port;
    const adt_suspicion_t *too_soon = adt_suspected(judge, port);

    if (seen->what == ADT_SAW_RECOVERY_RESUMED) {
        if (!port->recovery->acknowledged && port->recovery->attempts == 1 &&
            !may_have_had_answer(seen->link, port)) {
            adt_suspect(judge, &(adt_grounds_t){.trust = ADT_TRUST_LASTING},
                        "%s before Initiate Recovery was acknowledged, expected after",
                        adt_iu_name(seen->frame->iu));
        }
    } else if (seen->what == ADT_SAW_INITIATE_RECOVERY) {
        adt_acquit(judge, port);
    } else if (seen->what == ADT_SAW_OUT_OF_TURN) {
        if (seen->frame->order == ADT_ORDER_REPEATED) {
            adt_convict(judge, port);
        }
    } else if (too_soon != NULL && is_for_recovery(seen)) {
        if (adt_since(seen->link, &too_soon->mark) > adt_skew(seen->link) &&
            adt_heard_at(seen->link, port->peer) < too_soon->mark.position) {
            adt_convict(judge, port);
        }
    } else if (seen->ack->negative && seen->ack->nak.reason == ADT_NAK_AWAITING_RECOVERY) {
        judge_sending_on(judge, seen);
    }
}

/* recovery-number: Initiate Recovery names a later frame than the one that a NAK has just asked
 * for. Proof: it recurs. The receiver has not taken that frame, so it is still the oldest that
 * waits. Excuse: the NAK is a stale one, or the port had an ACK that the tap missed. */
ADT_CHECK(recovery_number)
{
    const adt_link_t *link = seen->link;
    const adt_port_t *port = seen->port;
    const adt_ack_t *nak = adt_recent_ack(port, 1);

    if (nak == NULL || !nak->nak.recover || nak->of_recovery || nak->sent_position == 0) {
        return;
    }
    const adt_original_t *wanted = &port->numbering->originals[nak->number];
    const uint8_t ahead = adt_number_distance(link, nak->number, port->recovery->number);

    if (ahead == 0) {
        adt_behave(judge, port);
    } else if (ahead <= ADT_LARGEST_OFFSET && wanted->seen && wanted->answered &&
               !wanted->acknowledged && !wanted->refused && link->tap->skew_at == 0) {
        adt_recur(judge, port, ADT_WEIGHT_SLIGHT, nak->mark.id,
                  "Initiate Recovery for frame number %u, expected %u as the NAK asks",
                  port->recovery->number, nak->number);
    }
}

/* recovery-retry-changed: a second Initiate Recovery names another frame than the first.
 * Proof: the first had no ACK, so that recovery is not over.
 * Excuse: the tap missed the ACK and the retransmission. */
ADT_CHECK(recovery_retry_changed)
{
    const adt_recovery_t *recovery = seen->port->recovery;

    if (adt_recovery_is_unacknowledged(seen->link, seen->port) &&
        seen->frame->sent.number != recovery->number) {
        adt_accuse(judge, seen->port, ADT_TRUST_LASTING, recovery->began.id,
                   "Initiate Recovery for frame number %u, expected %u again",
                   seen->frame->sent.number, recovery->number);
    }
}

/* recovery-too-many: a third Initiate Recovery comes for the same frame, instead of a login.
 * Proof: the first two had no ACK; the second got a NAK, or the peer has been silent throughout.
 * Excuse: a peer that is alive sent an ACK unseen, and the line then lost the retransmission. */
ADT_CHECK(recovery_too_many)
{
    const adt_port_t *port = seen->port;
    const adt_recovery_t *recovery = port->recovery;

    if (adt_recovery_is_unacknowledged(seen->link, port) &&
        seen->frame->sent.number == recovery->number && recovery->attempts == ADT_MOST_ATTEMPTS) {
        adt_suspect(judge, &(adt_grounds_t){.trust = ADT_TRUST_LASTING},
                    "Initiate Recovery sent %d times, expected a Port Login after %d",
                    ADT_MOST_ATTEMPTS + 1, ADT_MOST_ATTEMPTS);
        if (recovery->refused || adt_heard_at(seen->link, port->peer) < recovery->began.position) {
            adt_convict(judge, port);
        }
        adt_leave_unproven(judge, port);
    }
}

/* The least time-out period that can have applied to the frame in error; 0 if it is not known. */
static int64_t
period_of(const adt_link_t *link, const adt_port_t *port)
{
    const adt_link_parameters_t *parameters = link->parameters;
    const int64_t least = parameters->least_timeout[port->side];
    const int64_t timeout = parameters->timeout[port->side];

    /* No login sets an iADT port's period anew, so a Time-out IU before the capture may stand. A
     * timer that is running when the period changes may keep the old one. */
    if (!adt_parameters_are_sure(link) || parameters->timeout_unsure[port->side] ||
        ((link->tcp || parameters->values.baud == 0) && !link->connection->from_start) ||
        parameters->timeout_at[port->side] > frame_in_error(port)->last.position) {
        return 0;
    }
    return least != 0 && least < timeout ? least : timeout;
}

/* Where the frame in error was last sent. If the tap has it damaged, that is the first damaged one
 * since the frame before it. NULL if there is none. */
static const adt_mark_t *
last_sent(const adt_port_t *port)
{
    const adt_original_t *original = frame_in_error(port);
    const adt_pairing_t *pairing = port->pairing;

    for (size_t i = 0; i < pairing->sent_count && !original->seen; i++) {
        if (pairing->sent[i].damaged && pairing->sent[i].mark.position > original->last.position) {
            return &pairing->sent[i].mark;
        }
    }
    return original->seen ? &original->last : NULL;
}

/* A port also takes a stale ACK with another number for an error (4.6.1.2.4), and acts on it at
 * once or as soon as it has sent its frame. */
static bool
is_prompted(const adt_link_t *link, const adt_port_t *port, const adt_mark_t *sent)
{
    const adt_ack_t *latest = adt_recent_ack(port, 1);
    const int64_t sending = adt_since(link, sent) < adt_skew(link)
                                ? adt_frame_time(link, link->parameters->values.max_payload_size)
                                : 0;

    return latest != NULL && latest->number != port->recovery->number &&
           adt_since(link, &latest->mark) < adt_skew(link) + sending;
}

/* Whether nothing but the timer can have begun the recovery, if the frame turns out to get an ACK.
 */
static bool
is_surely_early(const adt_link_t *link, const adt_port_t *port, int64_t least)
{
    const adt_original_t *original = frame_in_error(port);
    const uint32_t sent_at = original->last.position;
    const bool alone =
        original->seen && original->alone && original->first.position == sent_at &&
        port->pairing->last_sent_at == sent_at &&
        (port->recovery->settled_at == 0 || sent_at - port->recovery->settled_at > CALM);
    /* The frame cannot be older than one that its sender had acknowledged. No time at all is the
     * mark of a coarse clock. */
    const int64_t longest = adt_since(link, &original->not_before);

    /* Where there is room for more frames, one that the tap missed may have had its ACK since. */
    return alone && longest > 0 && longest < least &&
           (!original->answered || link->parameters->values.max_ack_offset == 1);
}

static void
suspect_early(const adt_judge_t *judge, const adt_link_t *link, const adt_port_t *port)
{
    const adt_mark_t *sent = last_sent(port);
    const int64_t period = period_of(link, port);
    const int64_t least = period - period / 4 - adt_skew(link);

    if (sent == NULL || least <= 0 || adt_recovery_trigger(port, port->recovery->number) != NULL) {
        return;
    }
    const int64_t waited = adt_since(link, sent);
    const bool sure = is_surely_early(link, port, least);
    /* A port reacts to a NAK at once, and one that the tap has misplaced or garbled may be unseen.
     */
    const bool at_once = waited < adt_skew(link);

    if (waited >= least) {
        adt_behave(judge, port);
    } else if (waited > 0 && (sure || (!is_prompted(link, port, sent) &&
                                       (waited > 2 * adt_skew(link) || link->tap->skew_at == 0)))) {
        adt_suspect(judge,
                    &(adt_grounds_t){.trust = ADT_TRUST_LASTING,
                                     .weight = sure      ? 0
                                               : at_once ? ADT_WEIGHT_SMALL
                                                         : ADT_WEIGHT_FAIR},
                    "Initiate Recovery %.0f ms after the frame, expected %.0f ms at least",
                    MILLISECONDS(waited), MILLISECONDS(period));
    }
}

/* timeout-too-early: a recovery begins within three quarters of the time-out period.
 * Proof: nothing but the timer can have started it. The frame was alone on the wire, and turns out
 * to have had an ACK, which leaves no room for an unseen NAK. Or it recurs, and the port never
 * waits the whole period.
 * Excuse: the tap missed a NAK or saw the frame late, or a Time-out IU has changed the period. */
ADT_CHECK(timeout_too_early)
{
    const adt_port_t *port = seen->port;

    if (seen->what == ADT_SAW_RECOVERY_BEGUN) {
        suspect_early(judge, seen->link, port);
    } else if (is_for_recovery(seen)) {
        /* By now every acknowledgement of the frame in error has passed. */
        const adt_ack_t *trigger = adt_recovery_trigger(port, port->recovery->number);

        if (trigger != NULL &&
            (!frame_in_error(port)->acknowledged ||
             trigger->mark.time - port->recovery->began.time <= adt_skew(seen->link))) {
            adt_acquit(judge, port);
        }
        adt_conclude(judge, port,
                     frame_in_error(port)->acknowledged ? ADT_WEIGHT_PROOF : ADT_WEIGHT_FAIR);
    }
}

/* nak: a port refuses a frame. The NAK that a violation earns is part of that finding instead. */
ADT_CHECK(nak)
{
    const adt_sent_t *sent = seen->sent;
    const adt_nak_t *nak = &seen->ack->nak;

    if ((sent == NULL || !sent->blamed) && !seen->frame->sent.blamed) {
        adt_report(judge, sent != NULL ? sent->mark.id : 0, "%s refuses %s: %s (%02Xh)%s",
                   adt_port_name(seen->link, seen->port->peer),
                   sent == NULL || sent->damaged ? "a frame" : adt_iu_name(sent->iu),
                   adt_nak_reason_name(nak->reason), nak->status,
                   nak->recover ? ", and awaits recovery" : "");
    }
}

/* The recovery of a frame that broke a rule is part of that finding. */
static bool
has_cause(const adt_port_t *port, adt_cause_t cause)
{
    return port->recovery->cause == cause && !frame_in_error(port)->blamed;
}

/* ack-timeout: a port has waited in vain, and starts recovery or repeats a link service IU. */
ADT_CHECK(ack_timeout)
{
    const adt_port_t *port = seen->port;
    const char *name = adt_port_name(seen->link, port);

    if (seen->what == ADT_SAW_SENT_AGAIN) {
        adt_report(judge, seen->about.id,
                   "%s sends %s again after %.0f ms without an acknowledgement", name,
                   adt_iu_name(seen->frame->iu), MILLISECONDS(adt_since(seen->link, &seen->about)));
    } else if (has_cause(port, ADT_CAUSE_TIMEOUT)) {
        adt_report(
            judge, port->recovery->in_error.id,
            "%s had no acknowledgement for frame number %u in %s%.0f ms, and starts recovery", name,
            port->recovery->number, frame_in_error(port)->seen ? "" : "up to ",
            MILLISECONDS(adt_since(seen->link, &frame_in_error(port)->last)));
    }
}

/* ack-lost: a port starts recovery because a later frame was acknowledged first. */
ADT_CHECK(ack_lost)
{
    if (has_cause(seen->port, ADT_CAUSE_ACK_ORDER)) {
        adt_report(judge, seen->port->recovery->in_error.id,
                   "%s had a later frame acknowledged before frame number %u, and starts recovery",
                   adt_port_name(seen->link, seen->port), seen->port->recovery->number);
    }
}

/* recovery: a port starts recovery, and the capture does not show why, or has no times. */
ADT_CHECK(recovery)
{
    if (has_cause(seen->port, ADT_CAUSE_UNKNOWN)) {
        adt_report(judge, seen->port->recovery->in_error.id,
                   "%s starts recovery of frame number %u; the capture does not show why",
                   adt_port_name(seen->link, seen->port), seen->port->recovery->number);
    }
}

/* recovery-failed: a login, logout, reset or disconnection comes instead of the retransmission. */
ADT_CHECK(recovery_failed)
{
    const adt_recovery_t *recovery = seen->port->recovery;

    adt_report(judge, recovery->began.id,
               "%s never resent frame number %u: Initiate Recovery %s, then %s",
               adt_port_name(seen->link, seen->port), recovery->number,
               recovery->attempts == 1   ? "once"
               : recovery->attempts == 2 ? "twice"
                                         : "many times",
               seen->text);
}
