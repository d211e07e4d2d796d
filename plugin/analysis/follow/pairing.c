/* Pairs acknowledgements with their frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/pairing.h"

#include <string.h>

#include "analysis/follow/dialect.h"
#include "analysis/follow/infer.h"
#include "analysis/follow/login.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/states.h"
#include "analysis/follow/tap.h"

enum {
    UNTIMED_WAIT = 4, /* frames that an acknowledgement waits for its own, if times are made up */
    ONE_WIRE_ACKS = 2,
};

/* How well an acknowledgement fits a frame, from worst to best. */
typedef enum {
    FIT_NONE,
    FIT_DAMAGED,  /* the frame could be anything */
    FIT_GIVEN_UP, /* it fits, but its sender no longer waits */
    FIT_BY_ORDER, /* a NAK that does not rule the frame out */
    FIT_EXACT,
} fit_t;

ADT_OWNS_PER_PORT(adt_pairing_t, pairing)

adt_ack_t
adt_ack_decode(const adt_link_t *link, const adt_frame_t *frame)
{
    adt_ack_t ack = {
        .mark = link->now,
        .number = frame->header.frame_number,
        .of_recovery = frame->iu == ADT_IU_RECOVERY_ACK || frame->iu == ADT_IU_RECOVERY_NAK,
        .negative = frame->iu == ADT_IU_NAK || frame->iu == ADT_IU_RECOVERY_NAK,
        .accepted = frame->port != NULL ? frame->port->negotiation->accepted : ADT_NO_INDEX,
    };

    if (ack.negative && frame->header.payload_size >= ADT_NAK_SIZE) {
        ack.nak = adt_nak_decode(link->revision, frame->payload[0]);
    }
    return ack;
}

static bool
is_about_damage(adt_nak_reason_t reason)
{
    return reason == ADT_NAK_BAD_CHECKSUM || reason == ADT_NAK_OVER_LENGTH ||
           reason == ADT_NAK_UNDER_LENGTH || reason == ADT_NAK_FRAMING || reason == ADT_NAK_OVERRUN;
}

/* A NAK carries the number that the receiver expects, which narrows down the frame it refuses. */
static fit_t
nak_fit(const adt_sent_t *sent, const adt_ack_t *ack)
{
    const bool expected = sent->numbered && sent->number == ack->number;

    switch (ack->nak.reason) {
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
        return expected || (!sent->numbered && !ack->nak.recover) ? FIT_EXACT : FIT_BY_ORDER;
    }
}

static fit_t
fit_of(const adt_link_t *link, const adt_sent_t *sent, const adt_ack_t *ack)
{
    if (sent->damaged) {
        return ack->negative && is_about_damage(ack->nak.reason) ? FIT_EXACT : FIT_DAMAGED;
    }
    /* A port that is not logged in refuses Initiate Recovery like any other frame. */
    const bool either = !adt_has_recovery_ack(link->revision) ||
                        (ack->negative && (ack->nak.reason == ADT_NAK_LOGIN_IN_PROGRESS ||
                                           ack->nak.reason == ADT_NAK_LOGGED_OUT));

    if (ack->of_recovery != (sent->iu == ADT_IU_RECOVERY) && (ack->of_recovery || !either)) {
        return FIT_NONE;
    }
    if (ack->negative) {
        return ack->of_recovery ? FIT_EXACT : nak_fit(sent, ack);
    }
    return sent->number == ack->number ? FIT_EXACT : FIT_NONE;
}

static bool
is_given_up(const adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent)
{
    const int64_t age = adt_since(link, &sent->mark);
    const int64_t timeout = link->parameters->timeout[port->side];

    if (sent->numbered) {
        return (sent->abandoned &&
                (sent->iu == ADT_IU_LOGIN || !adt_has_recovery_ack(link->revision))) ||
               (age > ADT_SKEW && port->numbering->sequence - sent->sequence >= ADT_NUMBERS - 1);
    }
    return sent->abandoned || (timeout != 0 && age > timeout + adt_skew(link));
}

const adt_sent_t *
adt_best_fit(const adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack)
{
    const adt_sent_t *best = NULL;
    fit_t best_fit = FIT_NONE;

    for (size_t i = 0; i < port->pairing->sent_count && best_fit != FIT_EXACT; i++) {
        const adt_sent_t *sent = &port->pairing->sent[i];
        fit_t fit = fit_of(link, sent, ack);

        if (fit != FIT_NONE && is_given_up(link, port, sent)) {
            fit = sent->damaged ? FIT_NONE : FIT_GIVEN_UP;
        }
        /* Among frames that are all given up, an ACK is likeliest for the latest. */
        if (fit > best_fit || (fit == best_fit && fit == FIT_GIVEN_UP && !ack->negative)) {
            best = sent;
            best_fit = fit;
        }
    }
    return best;
}

bool
adt_counts_against_offset(const adt_sent_t *sent)
{
    return sent->numbered && !sent->abandoned && sent->iu >= ADT_IU_COMMAND;
}

uint8_t
adt_pairing_outstanding(const adt_port_t *port)
{
    uint8_t count = 0;

    for (size_t i = 0; i < port->pairing->sent_count; i++) {
        const adt_sent_t *sent = &port->pairing->sent[i];
        if (!sent->damaged && !sent->abandoned) {
            count++;
        }
    }
    return count;
}

bool
adt_pairing_awaits(const adt_port_t *port, const struct adt_slot *slot, uint32_t index)
{
    for (size_t i = 0; i < port->pairing->sent_count; i++) {
        const adt_part_t *part = &port->pairing->sent[i].part;
        if (part->slot == slot && part->index == index) {
            return true;
        }
    }
    return false;
}

void
adt_pairing_abandon(adt_link_t *link, const adt_port_t *port)
{
    adt_pairing_t *pairing = own(link, port);

    for (size_t i = 0; i < pairing->sent_count; i++) {
        pairing->sent[i].abandoned = true;
    }
    pairing->passed.mark.id = 0;
}

static bool
hears_one_wire(const adt_link_t *link)
{
    return link->ports[0].pairing->unheard || link->ports[1].pairing->unheard;
}

/* Drops the oldest frames; the first `passed` of them never had an acknowledgement. */
static void
drop_sent(adt_pairing_t *pairing, size_t passed, size_t count)
{
    for (adt_sent_t *sent = pairing->sent; sent < pairing->sent + passed; sent++) {
        sent->passed_by = pairing->ack_count;
        if (sent->abandoned && !sent->damaged) {
            pairing->given_up[pairing->given_up_count++ % ADT_GIVEN_UP] = *sent;
        } else if (sent->numbered && pairing->passed.mark.id == 0) {
            pairing->passed = *sent;
        }
    }
    pairing->sent_count = (uint8_t)(pairing->sent_count - count);
    memmove(pairing->sent, pairing->sent + count, pairing->sent_count * sizeof pairing->sent[0]);
}

void
adt_pairing_realign(adt_link_t *link)
{
    for (const adt_port_t *port = link->ports; port < link->ports + 2; port++) {
        const size_t count = port->pairing->sent_count;

        if (port->pairing->early_count > 0 || count > ADT_LARGEST_OFFSET) {
            drop_sent(own(link, port), 0,
                      count > ADT_LARGEST_OFFSET ? count - ADT_LARGEST_OFFSET : 0);
            adt_pairing_abandon(link, port);
            own(link, port)->early_count = 0;
        }
    }
}

/* The capture lacks an acknowledgement's frame. That is no news if the tap hears one wire, or if
 * the frame may be one that another revision acknowledges differently. */
static void
miss_frame(adt_link_t *link, const adt_port_t *port, adt_ack_t *ack)
{
    if (ack->frame_missed || hears_one_wire(link) || link->dialect->foreign) {
        return;
    }
    ADT_OBSERVE(link, ADT_SAW_ACK_WITHOUT_FRAME, .port = port, .about = ack->mark,
                .value = ack->number, .text = ack->negative ? "NAK" : "ACK");
    ack->frame_missed = true;
    if (!ack->negative && !ack->of_recovery) {
        adt_numbering_missed(link, port, ack->number);
        adt_parameters_timeout_missed(link, port->peer);
    }
}

/* Drops the oldest early acknowledgements; the frames of the first `missed` will not come. */
static void
drop_early(adt_link_t *link, const adt_port_t *port, size_t missed, size_t count)
{
    adt_pairing_t *pairing = own(link, port);

    for (size_t i = 0; i < missed; i++) {
        miss_frame(link, port, &pairing->early[i]);
    }
    pairing->early_count = (uint8_t)(pairing->early_count - count);
    memmove(pairing->early, pairing->early + count,
            pairing->early_count * sizeof pairing->early[0]);
}

/* Starts on a frame from `sender`, which is `port` or acknowledges one of its frames. */
static void
catch_up(adt_link_t *link, const adt_port_t *port, const adt_port_t *sender)
{
    size_t expired = 0;

    own(link, sender)->unheard = false;
    for (; expired < port->pairing->early_count; expired++) {
        const adt_mark_t *mark = &port->pairing->early[expired].mark;
        if (link->timed ? adt_since(link, mark) <= adt_skew(link)
                        : link->now.position - mark->position <= UNTIMED_WAIT) {
            break;
        }
    }
    if (expired > 0) {
        drop_early(link, port, expired, expired);
    }
}

static void
enqueue(adt_pairing_t *pairing, const adt_sent_t *sent)
{
    if (pairing->sent_count == ADT_QUEUE) {
        drop_sent(pairing, 0, 1);
    }
    pairing->sent[pairing->sent_count++] = *sent;
}

/* A link service frame is not recovered: its sender gives it up and sends another (4.6.2.5). */
static void
supersede(adt_link_t *link, const adt_frame_t *frame)
{
    adt_pairing_t *pairing = own(link, frame->port);
    const bool is_login = frame->iu == ADT_IU_LOGIN;

    for (adt_sent_t *sent = pairing->sent; sent < pairing->sent + pairing->sent_count; sent++) {
        const bool waited = adt_since(link, &sent->mark) >= ADT_LEAST_TIMEOUT;

        if (sent->iu != frame->iu || sent->damaged || sent->abandoned || !waited) {
            continue;
        }
        sent->abandoned = true;
        if (!hears_one_wire(link) && !sent->blamed && (!is_login || frame->sent.part.opens)) {
            ADT_OBSERVE(link, ADT_SAW_SENT_AGAIN, .port = frame->port, .frame = frame,
                        .about = sent->mark);
        }
    }
}

/* A sender that goes on beyond its ACK offset has had the ACK that the capture lacks. */
static void
notice_missed_ack(adt_link_t *link, const adt_port_t *port)
{
    adt_sent_t *passed = &own(link, port)->passed;

    if (passed->mark.id == 0) {
        return;
    }
    const uint32_t offset = adt_parameters_are_sure(link) ? link->parameters->values.max_ack_offset
                                                          : (uint32_t)ADT_LARGEST_OFFSET;

    if (port->pairing->last_sequence >= passed->sequence + offset) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
        ADT_OBSERVE(link, ADT_SAW_SENT_ON_WITHOUT_ACK, .port = port, .about = passed->mark,
                    .value = passed->number);
        passed->mark.id = 0;
    }
}

bool
adt_pairing_sent(adt_link_t *link, const adt_frame_t *frame, adt_ack_t *ack)
{
    const adt_port_t *port = frame->port;
    adt_pairing_t *pairing = own(link, port);

    pairing->last_sent_at = link->now.position;
    if (frame->iu == ADT_IU_LOGIN) {
        supersede(link, frame);
        adt_pairing_abandon(link, port); /* 4.4 */
    } else if (adt_counts_against_offset(&frame->sent)) {
        pairing->last_sequence = port->numbering->sequence;
        notice_missed_ack(link, port);
    } else if (!frame->sent.numbered && frame->iu != ADT_IU_RECOVERY) {
        supersede(link, frame);
    }
    catch_up(link, port, port);
    for (size_t i = 0; i < pairing->early_count; i++) {
        if (fit_of(link, &frame->sent, &pairing->early[i]) == FIT_NONE) {
            continue;
        }
        *ack = pairing->early[i];
        drop_early(link, port, i, i + 1);
        drop_sent(pairing, pairing->sent_count, pairing->sent_count);
        if (link->tap->skew_at == 0 && !adt_is_disordered(link)) {
            ADT_OBSERVE(link, ADT_SAW_EARLY_ACK, .port = port, .ack = ack);
        }
        adt_tap_misordered(link);
        link->facts->acked_early_in = ack->mark.id;
        return true;
    }
    enqueue(pairing, &frame->sent);
    return false;
}

/* The receiver may have got it whole, and acknowledge it. Then it matters if it was a Time-out. */
void
adt_pairing_damaged(adt_link_t *link, const adt_port_t *port, const uint8_t *frame, size_t length)
{
    const bool timeout =
        length == ADT_MIN_FRAME + ADT_TIMEOUT_SIZE || (length > 0 && frame[0] == ADT_IU_TIMEOUT);

    catch_up(link, port, port);
    enqueue(own(link, port), &(adt_sent_t){.mark = link->now,
                                           .iu = timeout ? ADT_IU_TIMEOUT : ADT_IU_RESERVED,
                                           .damaged = true,
                                           .recovery = ADT_NO_INDEX});
}

/* Once Initiate Recovery has an acknowledgement, nothing sent before it gets one. */
static bool
is_ahead_of_recovery(const adt_pairing_t *pairing, const adt_sent_t *sent)
{
    for (size_t i = 0; i < pairing->early_count; i++) {
        if (pairing->early[i].of_recovery &&
            pairing->early[i].mark.position > sent->mark.position && !sent->resent) {
            return true;
        }
    }
    return false;
}

/* A very late acknowledgement may have been taken for that of the frame's successor. Then one too
 * many comes, which is no sign of a missed frame. */
static bool
take_given_up(adt_link_t *link, adt_pairing_t *pairing, const adt_ack_t *ack, adt_sent_t *sent)
{
    for (size_t i = 0; i < ADT_GIVEN_UP && link->tap->skew_at == 0; i++) {
        adt_sent_t *old = &pairing->given_up[i];

        if (old->mark.id != 0 && pairing->ack_count - old->passed_by <= ADT_GIVEN_UP &&
            fit_of(link, old, ack) != FIT_NONE) {
            *sent = *old;
            sent->ambiguous = true;
            old->mark.id = 0;
            adt_tap_doubt(link, ADT_DOUBT_FLAW);
            return true;
        }
    }
    return false;
}

static bool
take_frame(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack, adt_sent_t *sent)
{
    adt_pairing_t *pairing = own(link, port);
    const adt_sent_t *found = adt_best_fit(link, port, ack);

    if (found == NULL || is_ahead_of_recovery(pairing, found)) {
        return take_given_up(link, pairing, ack, sent);
    }
    const size_t at = (size_t)(found - pairing->sent);

    *sent = *found;
    for (size_t i = 0; i < at; i++) {
        sent->ambiguous |=
            !pairing->sent[i].damaged && fit_of(link, &pairing->sent[i], ack) == FIT_EXACT;
    }
    /* A port that has answered nothing since the last login may be at another rate. */
    if (at > 0 && !pairing->sent[0].damaged && !sent->damaged &&
        (sent->iu != ADT_IU_LOGIN ||
         pairing->last_acknowledged.position > port->states->entered.position)) {
        pairing->overtaken = pairing->sent[0];
        if (ack->of_recovery && !link->tcp) {
            adt_tap_noise(link, ADT_NOISE_BEYOND_TAP);
        }
        ADT_OBSERVE(link, ADT_SAW_PASSED_OVER, .port = port, .sent = &pairing->overtaken,
                    .ack = ack);
    }
    drop_sent(pairing, at, at + 1);
    if (pairing->early_count > 0 && !sent->damaged) {
        drop_early(link, port, pairing->early_count, pairing->early_count);
    }
    return true;
}

/* An ACK without a frame may be for the one that the ACK just before it passed over. */
static void
notice_late_ack(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack)
{
    adt_pairing_t *pairing = own(link, port);
    adt_sent_t *passed = &pairing->passed;
    const adt_ack_t *before = &pairing->recent[passed->passed_by % ADT_RECENT_ACKS];

    if (passed->mark.id != 0 && passed->passed_by + 1 == pairing->ack_count && !ack->negative &&
        !ack->of_recovery && ack->number == passed->number && !before->negative &&
        before->number != 0) {
        ADT_OBSERVE(link, ADT_SAW_LATE_ACK, .port = port, .ack = ack, .about = passed->mark,
                    .value = before->number);
        passed->mark.id = 0;
    }
}

bool
adt_pairing_match(adt_link_t *link, const adt_port_t *port, adt_ack_t *ack, adt_sent_t *sent)
{
    adt_facts_t *facts = link->facts;

    catch_up(link, port, port->peer);
    if (!take_frame(link, port, ack, sent)) {
        notice_late_ack(link, port, ack);
        ADT_OBSERVE(link, ADT_SAW_UNMATCHED, .port = port, .ack = ack);
        return false;
    }
    ack->sent_position = sent->mark.position;
    facts->ack_for = sent->mark.id;
    facts->ack_time = adt_measure(link, &sent->mark);
    if (facts->ack_time < adt_frame_time(link, 0) / 2) {
        adt_tap_hasty(link);
    }
    facts->exchange = sent->part.slot != NULL ? sent->part.index : ADT_NO_INDEX;
    facts->recovery = sent->recovery;
    if (sent->damaged && !ack->negative) {
        ADT_OBSERVE(link, ADT_SAW_ACK_OF_DAMAGED, .port = port, .sent = sent, .ack = ack);
        adt_numbering_missed(link, port, ack->number);
        if (sent->iu == ADT_IU_TIMEOUT) {
            adt_parameters_timeout_missed(link, port->peer);
        }
    }
    if (sent->damaged) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
    } else if (!sent->ambiguous) {
        own(link, port)->last_acknowledged = sent->mark;
    }
    return true;
}

void
adt_pairing_hold(adt_link_t *link, const adt_port_t *port, adt_ack_t *ack)
{
    adt_pairing_t *pairing = own(link, port);

    adt_tap_doubt(link, ack->number != 0 && !ack->negative ? ADT_DOUBT_MISSING : ADT_DOUBT_FLAW);
    if (ack->negative && !ack->nak.recover) {
        adt_numbering_doubt(link, port);
    }
    if (adt_heard_at(link, port) == 0 && !pairing->unheard &&
        pairing->ack_count + 1 >= ONE_WIRE_ACKS && !adt_is_disordered(link) &&
        !adt_mixture_is_open(&link->wires->mixture)) {
        pairing->unheard = true;
        ADT_OBSERVE(link, ADT_SAW_ONE_WIRE, .port = port);
    }
    /* Where the tap is known to misorder, wait and see. */
    if (link->tap->skew_at == 0 && !adt_is_disordered(link)) {
        miss_frame(link, port, ack);
    }
    if (pairing->early_count == ADT_QUEUE) {
        drop_early(link, port, 1, 1);
    }
    pairing->early[pairing->early_count++] = *ack;
}

void
adt_pairing_remember(adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack)
{
    adt_pairing_t *pairing = own(link, port);

    pairing->recent[pairing->ack_count++ % ADT_RECENT_ACKS] = *ack;
    notice_missed_ack(link, port);
}
