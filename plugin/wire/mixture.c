/* Notices a wire that carries both directions.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/mixture.h"

/* A negotiation ends with an offer and two Port Logins that accept it, each with its ACK (4.3.3).
 * One port alone accepts only once. */
enum {
    OFFERED = 1,
    OFFER_ACKNOWLEDGED,
    ACCEPTED,
    ACCEPT_ACKNOWLEDGED,
    ACCEPTED_TWICE,
};

/* With so many half exchanges, a wire is one device's own. A frame that only the other may send is
 * then a mistake, unless it completes an exchange on the same wire. */
enum {
    ENOUGH_HALVES = 3
};

static uint8_t
next_step(const adt_mixture_t *mixture, const adt_summary_t *frame)
{
    const bool awaits_ack = mixture->steps == OFFERED || mixture->steps == ACCEPTED;

    if (frame->has_login && !frame->login.accept) {
        return OFFERED;
    }
    const bool follows = awaits_ack ? frame->iu == ADT_IU_ACK
                                    : frame->has_login && frame->exchange == mixture->login;

    return mixture->steps > 0 && follows ? (uint8_t)(mixture->steps + 1) : 0;
}

/* Returns whether the frame answers a request on the same wire. */
static bool
take_half(adt_mixture_t *mixture, const adt_summary_t *frame)
{
    const bool is_poll = frame->iu == ADT_IU_VHF_REQUEST || frame->iu == ADT_IU_VHF_DATA;
    const size_t at = is_poll ? ADT_MIXTURE_EXCHANGES - 1 : frame->exchange;
    const adt_use_t before = mixture->latest[at].use;

    if (before == frame->use && mixture->latest[at].number != frame->number &&
        mixture->halves < ENOUGH_HALVES) {
        mixture->halves++;
    }
    mixture->latest[at].use = (uint8_t)frame->use;
    mixture->latest[at].number = frame->number;
    return before == ADT_USE_REQUEST && frame->use == ADT_USE_RESPONSE;
}

bool
adt_mixture_add(adt_mixture_t *mixture, const adt_summary_t *frame)
{
    const adt_role_t sender = adt_sender_shown(frame);

    mixture->steps = next_step(mixture, frame);
    mixture->login = frame->has_login ? frame->exchange : mixture->login;
    if (sender == ADT_ROLE_UNKNOWN) {
        return mixture->steps == ACCEPTED_TWICE;
    }
    if (frame->use != ADT_USE_SIMPLE && take_half(mixture, frame)) {
        return true;
    }
    if (frame->iu == ADT_IU_TIMEOUT && frame->use == ADT_USE_RESPONSE) {
        return false; /* a port may report its time-out in an exchange of its own (4.11.2.1) */
    }
    if (mixture->sender == ADT_ROLE_UNKNOWN) {
        mixture->sender = sender;
    }
    return sender != mixture->sender && mixture->halves < ENOUGH_HALVES;
}
