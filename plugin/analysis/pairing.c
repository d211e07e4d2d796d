/* Pairs acknowledgements with their frames.
 *
 * A receiver answers frames in the order that it gets them (4.4), so each direction is a queue.
 * Frames that an answer passes over were lost, or their answers were. An answer without a frame
 * waits in a queue of its own, since the tap may deliver the frame a little late.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/stages.h"

enum {
    UNTIMED_PATIENCE = 4, /* frames that an answer waits for its own, where times are made up */
    ONE_WIRE_ANSWERS = 2,
};

/* How well an answer fits a frame. The oldest of the best is taken. */
typedef enum {
    FIT_NONE,
    FIT_DAMAGED,
    FIT_GIVEN_UP,
    FIT_BY_ORDER,
    FIT_EXACT,
} fit_t;

adt_answer_t
adt_answer_decode(const adt_link_t *link, const adt_frame_t *frame)
{
    adt_answer_t answer = {
        .mark = link->now,
        .number = frame->header.frame_number,
        .of_recovery = frame->iu == ADT_IU_RECOVERY_ACK || frame->iu == ADT_IU_RECOVERY_NAK,
        .negative = frame->iu == ADT_IU_NAK || frame->iu == ADT_IU_RECOVERY_NAK,
        .accepted = frame->port != NULL ? frame->port->accepted : ADT_NO_INDEX,
    };

    if (answer.negative && frame->header.payload_size >= ADT_NAK_SIZE) {
        answer.nak = adt_nak_decode(link->revision, frame->payload[0]);
    }
    return answer;
}

static bool
is_about_damage(adt_nak_reason_t reason)
{
    return reason == ADT_NAK_BAD_CHECKSUM || reason == ADT_NAK_OVER_LENGTH ||
           reason == ADT_NAK_UNDER_LENGTH || reason == ADT_NAK_FRAMING || reason == ADT_NAK_OVERRUN;
}

/* A NAK carries the number that the receiver expects, which narrows down the frame it refuses. */
static fit_t
nak_fit(const adt_sent_t *sent, const adt_answer_t *answer)
{
    const bool expected = sent->numbered && sent->number == answer->number;

    switch (answer->nak.reason) {
    case ADT_NAK_UNEXPECTED_NUMBER:
        return expected ? FIT_NONE : sent->numbered ? FIT_EXACT : FIT_BY_ORDER;
    case ADT_NAK_NEGOTIATION_ERROR:
        return sent->iu == ADT_IU_LOGIN ? FIT_EXACT : FIT_NONE;
    case ADT_NAK_AWAITING_RECOVERY:
    case ADT_NAK_LOGIN_IN_PROGRESS:
    case ADT_NAK_LOGGED_OUT:
        return sent->numbered || sent->iu == ADT_IU_PAUSE || sent->iu == ADT_IU_RECOVERY ? FIT_EXACT
                                                                                         : FIT_NONE;
    default:
        return expected || (!sent->numbered && !answer->nak.recover) ? FIT_EXACT : FIT_BY_ORDER;
    }
}

static fit_t
fit(const adt_link_t *link, const adt_sent_t *sent, const adt_answer_t *answer)
{
    if (sent->damaged) {
        return answer->negative && is_about_damage(answer->nak.reason) ? FIT_EXACT : FIT_DAMAGED;
    }
    /* A port that is not logged in refuses Initiate Recovery like any other frame. */
    const bool either = !adt_has_recovery_ack(link->revision) ||
                        (answer->negative && (answer->nak.reason == ADT_NAK_LOGIN_IN_PROGRESS ||
                                              answer->nak.reason == ADT_NAK_LOGGED_OUT));

    if (answer->of_recovery != (sent->iu == ADT_IU_RECOVERY) && (answer->of_recovery || !either)) {
        return FIT_NONE;
    }
    if (answer->negative) {
        return answer->of_recovery ? FIT_EXACT : nak_fit(sent, answer);
    }
    return sent->number == answer->number ? FIT_EXACT : FIT_NONE;
}

static bool
is_given_up(const adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent)
{
    const int64_t age = adt_since(link, &sent->mark);

    if (sent->numbered) {
        return (sent->abandoned &&
                (sent->iu == ADT_IU_LOGIN || !adt_has_recovery_ack(link->revision))) ||
               (age > ADT_SKEW && port->numbering.sequence - sent->sequence >= ADT_NUMBERS - 1);
    }
    return sent->abandoned || (port->timeout != 0 && age > port->timeout + ADT_SKEW);
}

const adt_sent_t *
adt_pairing_find(const adt_link_t *link, const adt_port_t *port, const adt_answer_t *answer)
{
    const adt_pairing_t *pairing = &port->pairing;
    const adt_sent_t *best = NULL;
    fit_t best_fit = FIT_NONE;

    for (size_t i = 0; i < pairing->sent_count && best_fit != FIT_EXACT; i++) {
        const adt_sent_t *sent = &pairing->sent[i];
        fit_t this_fit = fit(link, sent, answer);

        if (this_fit != FIT_NONE && is_given_up(link, port, sent)) {
            this_fit = sent->damaged ? FIT_NONE : FIT_GIVEN_UP;
        }
        /* Among frames that are all given up, an ACK is likeliest for the latest. */
        if (this_fit > best_fit ||
            (this_fit == best_fit && this_fit == FIT_GIVEN_UP && !answer->negative)) {
            best = sent;
            best_fit = this_fit;
        }
    }
    return best;
}

void
adt_pairing_abandon(adt_port_t *port)
{
    for (size_t i = 0; i < port->pairing.sent_count; i++) {
        port->pairing.sent[i].abandoned = true;
    }
    port->pairing.passed.mark.id = 0;
}

bool
adt_pairing_awaits(const adt_port_t *port, const adt_part_t *part)
{
    for (size_t i = 0; i < port->pairing.sent_count; i++) {
        const adt_part_t *other = &port->pairing.sent[i].part;
        if (other->slot == part->slot && other->index == part->index) {
            return true;
        }
    }
    return false;
}

uint8_t
adt_pairing_outstanding(const adt_port_t *port)
{
    uint8_t count = 0;

    for (size_t i = 0; i < port->pairing.sent_count; i++) {
        const adt_sent_t *sent = &port->pairing.sent[i];
        if (!sent->damaged && !sent->abandoned) {
            count++;
        }
    }
    return count;
}

/* Drops the oldest frames; the first `passed` of them never had an answer. */
static void
drop_sent(adt_pairing_t *pairing, size_t passed, size_t count)
{
    for (adt_sent_t *sent = pairing->sent; sent < pairing->sent + passed; sent++) {
        sent->passed_by = pairing->answer_count;
        if (sent->abandoned && !sent->damaged) {
            pairing->spares[pairing->spare_count++ % ADT_SPARES] = *sent;
        } else if (sent->numbered && pairing->passed.mark.id == 0) {
            pairing->passed = *sent;
        }
    }
    pairing->sent_count = (uint8_t)(pairing->sent_count - count);
    memmove(pairing->sent, pairing->sent + count, pairing->sent_count * sizeof pairing->sent[0]);
}

static void
report_missed(adt_link_t *link, adt_port_t *port, adt_answer_t *answer)
{
    if (answer->reported || link->one_wire || link->foreign) {
        return;
    }
    answer->reported = true;
    if (!answer->negative && !answer->of_recovery) {
        port->numbering.reported |= (uint8_t)(1U << answer->number);
    }
    adt_report(link, ADT_RULE_FRAME_MISSED, answer->mark.id,
               "%s %u answers a frame from %s that the capture lacks, or has later",
               answer->negative ? "NAK" : "ACK", answer->number, adt_port_name(link, port));
}

/* Drops the oldest unmatched answers; the frames of the first `missed` will not come. */
static void
drop_early(adt_link_t *link, adt_port_t *port, size_t missed, size_t count)
{
    adt_pairing_t *pairing = &port->pairing;

    for (size_t i = 0; i < missed; i++) {
        report_missed(link, port, &pairing->early[i]);
    }
    pairing->early_count = (uint8_t)(pairing->early_count - count);
    memmove(pairing->early, pairing->early + count,
            pairing->early_count * sizeof pairing->early[0]);
}

static void
expire_early(adt_link_t *link, adt_port_t *port)
{
    const adt_pairing_t *pairing = &port->pairing;
    size_t count = 0;

    for (; count < pairing->early_count; count++) {
        const adt_mark_t *mark = &pairing->early[count].mark;
        if (link->timed ? adt_since(link, mark) <= ADT_SKEW
                        : link->now.serial - mark->serial <= UNTIMED_PATIENCE) {
            break;
        }
    }
    if (count > 0) {
        drop_early(link, port, count, count);
    }
}

static void
settle(adt_link_t *link, adt_port_t *port, adt_sent_t *sent, const adt_answer_t *answer)
{
    if (sent->damaged) {
        if (!answer->negative) {
            port->numbering.reported |= (uint8_t)(1U << answer->number);
            adt_report(link, ADT_RULE_FRAME_GARBLED, sent->mark.id,
                       "ACK %u shows that the receiver got whole what the tap has damaged",
                       answer->number);
        }
        adt_doubt(link);
        return;
    }
    adt_dialect_answered(link, port, sent, answer);
    adt_findings_answered(link, port, sent, answer);
    adt_flow_answered(link, port, sent, answer);
    adt_numbering_answered(link, port, sent, answer);
    adt_recovery_answered(link, port, sent, answer);
    adt_exchange_answered(link, sent, answer);
    adt_session_answered(link, port, sent, answer);
}

void
adt_pairing_sent(adt_link_t *link, adt_port_t *port, adt_sent_t *sent)
{
    adt_pairing_t *pairing = &port->pairing;

    link->one_wire &= port->heard_serial != 0;
    expire_early(link, port);
    for (size_t i = 0; i < pairing->early_count && !sent->damaged; i++) {
        const adt_answer_t answer = pairing->early[i];

        if (fit(link, sent, &answer) == FIT_NONE) {
            continue;
        }
        drop_early(link, port, i, i + 1);
        drop_sent(pairing, pairing->sent_count, pairing->sent_count);
        if (link->skew_serial == 0 && !link->foreign) {
            adt_report(
                link, ADT_RULE_OUT_OF_ORDER, answer.mark.id,
                "the capture puts this frame after its acknowledgement; said once for the link");
        }
        adt_doubt(link);
        link->skew_serial = link->now.serial;
        link->facts->acked_early_in = answer.mark.id;
        settle(link, port, sent, &answer);
        return;
    }
    if (pairing->sent_count == ADT_QUEUE) {
        drop_sent(pairing, 0, 1);
    }
    pairing->sent[pairing->sent_count++] = *sent;
}

static void
hold_early(adt_link_t *link, adt_port_t *port, adt_answer_t *answer)
{
    adt_pairing_t *pairing = &port->pairing;

    adt_flow_unmatched(link, port, answer);
    if (link->blame_serial == link->now.serial) {
        return;
    }
    adt_dialect_unmatched(link, port, answer);
    link->missing_serial =
        answer->number != 0 && !answer->negative ? link->now.serial : link->missing_serial;
    adt_doubt(link);
    port->peer->offer.mark.id = 0;
    if (answer->negative && !answer->nak.recover) {
        adt_numbering_loosen(link, port);
    }
    if (port->heard_serial == 0 && !link->one_wire &&
        pairing->answer_count + 1 >= ONE_WIRE_ANSWERS) {
        link->one_wire = true;
        adt_report(link, ADT_RULE_ONE_WIRE, 0,
                   "%s acknowledges frames, but the tap has heard nothing from the other side",
                   adt_port_name(link, port->peer));
    }
    /* Where the tap is known to misorder, wait and see. */
    if (link->skew_serial == 0) {
        report_missed(link, port, answer);
    }
    if (pairing->early_count == ADT_QUEUE) {
        drop_early(link, port, 1, 1);
    }
    pairing->early[pairing->early_count++] = *answer;
}

/* Once Initiate Recovery has an answer, nothing sent before it gets one. */
static bool
is_ahead_of_recovery(const adt_pairing_t *pairing, const adt_sent_t *sent)
{
    for (size_t i = 0; i < pairing->early_count; i++) {
        if (pairing->early[i].of_recovery && pairing->early[i].mark.serial > sent->mark.serial &&
            !sent->resent) {
            return true;
        }
    }
    return false;
}

/* An answer that was very late may have been taken for that of the frame's successor. Then one
 * answer too many comes, which is no sign of a missed frame. */
static bool
take_spare(adt_link_t *link, adt_port_t *port, const adt_answer_t *answer, adt_sent_t *sent)
{
    for (size_t i = 0; i < ADT_SPARES && link->skew_serial == 0; i++) {
        adt_sent_t *spare = &port->pairing.spares[i];

        if (spare->mark.id != 0 && port->pairing.answer_count - spare->passed_by <= ADT_SPARES &&
            fit(link, spare, answer) != FIT_NONE) {
            *sent = *spare;
            sent->ambiguous = true;
            spare->mark.id = 0;
            adt_doubt(link);
            return true;
        }
    }
    return false;
}

/* Takes an answer's frame out of the queue. */
static bool
take_frame(adt_link_t *link, adt_port_t *port, const adt_answer_t *answer, adt_sent_t *sent)
{
    adt_pairing_t *pairing = &port->pairing;
    const adt_sent_t *found = adt_pairing_find(link, port, answer);

    if (found == NULL || is_ahead_of_recovery(pairing, found)) {
        return take_spare(link, port, answer, sent);
    }
    const size_t at = (size_t)(found - pairing->sent);

    *sent = *found;
    for (size_t i = 0; i < at; i++) {
        sent->ambiguous |=
            !pairing->sent[i].damaged && fit(link, &pairing->sent[i], answer) == FIT_EXACT;
    }
    drop_sent(pairing, at, at + 1);
    if (pairing->early_count > 0 && !sent->damaged) {
        drop_early(link, port, pairing->early_count, pairing->early_count);
    }
    return true;
}

static void
report_nak(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
           const adt_answer_t *answer)
{
    const char *what = sent == NULL || sent->damaged ? "a frame" : adt_iu_name(sent->iu);

    adt_report(link, ADT_RULE_NAK, sent != NULL ? sent->mark.id : 0, "%s refuses %s: %s (%02Xh)%s",
               adt_port_name(link, port->peer), what, adt_nak_reason_name(answer->nak.reason),
               answer->nak.status, answer->nak.recover ? ", and awaits recovery" : "");
}

void
adt_pairing_answer(adt_link_t *link, const adt_frame_t *frame)
{
    adt_port_t *port = frame->port->peer;
    adt_pairing_t *pairing = &port->pairing;
    adt_facts_t *facts = link->facts;
    adt_answer_t answer = adt_answer_decode(link, frame);
    adt_sent_t sent;

    link->one_wire &= frame->port->heard_serial != 0;
    expire_early(link, port);
    const bool paired = take_frame(link, port, &answer, &sent);

    if (paired) {
        answer.sent_serial = sent.mark.serial;
        pairing->answered = sent.ambiguous || sent.damaged ? pairing->answered : sent.mark;
        facts->ack_for = sent.mark.id;
        facts->ack_time = adt_since(link, &sent.mark);
        facts->exchange = sent.part.slot != NULL ? sent.part.index : ADT_NO_INDEX;
        facts->recovery = sent.recovery;
        settle(link, port, &sent, &answer);
    } else {
        hold_early(link, port, &answer);
    }
    adt_receiver_answered(link, frame->port, paired ? &sent : NULL, &answer);
    /* The NAK that a violation earns is part of that finding. */
    if (answer.negative && !(paired && sent.blamed) && !frame->sent.blamed) {
        report_nak(link, port, paired ? &sent : NULL, &answer);
    }
    pairing->recent[pairing->answer_count++ % ADT_RECENT_ANSWERS] = answer;
    adt_flow_check_passed(link, port);
}
