/* Which frame an acknowledgement is for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/fit.h"

#include "analysis/follow/login.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"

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
static adt_fit_t
nak_fit(const adt_sent_t *sent, const adt_ack_t *ack)
{
    const bool expected = sent->numbered && sent->number == ack->number;

    switch (ack->nak.reason) {
    case ADT_NAK_UNEXPECTED_NUMBER:
        return expected ? ADT_FIT_NONE : sent->numbered ? ADT_FIT_EXACT : ADT_FIT_BY_ORDER;
    case ADT_NAK_NEGOTIATION_ERROR:
        return sent->iu == ADT_IU_LOGIN ? ADT_FIT_EXACT : ADT_FIT_NONE;
    case ADT_NAK_AWAITING_RECOVERY:
    case ADT_NAK_LOGIN_IN_PROGRESS:
    case ADT_NAK_LOGGED_OUT:
        return sent->numbered || sent->iu == ADT_IU_PAUSE || sent->iu == ADT_IU_RECOVERY
                   ? ADT_FIT_EXACT
                   : ADT_FIT_NONE;
    default:
        return expected || (!sent->numbered && !ack->nak.recover) ? ADT_FIT_EXACT
                                                                  : ADT_FIT_BY_ORDER;
    }
}

adt_fit_t
adt_fit(const adt_link_t *link, const adt_sent_t *sent, const adt_ack_t *ack)
{
    if (sent->damaged) {
        return ack->negative && is_about_damage(ack->nak.reason) ? ADT_FIT_EXACT : ADT_FIT_DAMAGED;
    }
    /* A port that is not logged in refuses Initiate Recovery like any other frame. */
    const bool either = !adt_has_recovery_ack(link->revision) ||
                        (ack->negative && (ack->nak.reason == ADT_NAK_LOGIN_IN_PROGRESS ||
                                           ack->nak.reason == ADT_NAK_LOGGED_OUT));

    if (ack->of_recovery != (sent->iu == ADT_IU_RECOVERY) && (ack->of_recovery || !either)) {
        return ADT_FIT_NONE;
    }
    if (ack->negative) {
        return ack->of_recovery ? ADT_FIT_EXACT : nak_fit(sent, ack);
    }
    return sent->number == ack->number ? ADT_FIT_EXACT : ADT_FIT_NONE;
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
    return sent->abandoned || (timeout != 0 && age > timeout + ADT_SKEW);
}

const adt_sent_t *
adt_best_fit(const adt_link_t *link, const adt_port_t *port, const adt_ack_t *ack)
{
    const adt_sent_t *best = NULL;
    adt_fit_t best_fit = ADT_FIT_NONE;

    for (size_t i = 0; i < port->pairing->sent_count && best_fit != ADT_FIT_EXACT; i++) {
        const adt_sent_t *sent = &port->pairing->sent[i];
        adt_fit_t fit = adt_fit(link, sent, ack);

        if (fit != ADT_FIT_NONE && is_given_up(link, port, sent)) {
            fit = sent->damaged ? ADT_FIT_NONE : ADT_FIT_GIVEN_UP;
        }
        /* Among frames that are all given up, an ACK is likeliest for the latest. */
        if (fit > best_fit || (fit == best_fit && fit == ADT_FIT_GIVEN_UP && !ack->negative)) {
            best = sent;
            best_fit = fit;
        }
    }
    return best;
}
