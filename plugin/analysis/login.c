/* Negotiation (4.3.3, 7.5.4).
 *
 * A port acknowledges a login before it replies (7.5.3.4), so its own wire tells which offer it is
 * replying to. The rules here compare a login with that offer, and with nothing else.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <stdio.h>

#include "analysis/stages.h"

/* No device restarts this fast, and no reply to a login that has been given up is this late. */
#define QUICKEST_RESTART (250 * ADT_NS_PER_MS)
#define LATEST_REPLY     (5 * ADT_NS_PER_S)

typedef struct {
    char text[64];
} description_t;

static description_t
describe(const adt_login_t *login)
{
    description_t description;

    snprintf(description.text, sizeof description.text,
             "revision %u.%u, %" PRIu32 " baud, payload %u, offset %u", login->major, login->minor,
             login->baud, login->max_payload_size, login->max_ack_offset);
    return description;
}

static unsigned
revision_of(const adt_login_t *login)
{
    return (unsigned)login->major << 8 | login->minor;
}

static bool
raises(const adt_login_t *login, const adt_login_t *offer)
{
    return login->baud > offer->baud || login->max_payload_size > offer->max_payload_size ||
           login->max_ack_offset > offer->max_ack_offset || revision_of(login) > revision_of(offer);
}

static bool
same_values(const adt_login_t *a, const adt_login_t *b)
{
    return !raises(a, b) && !raises(b, a);
}

/* Vendor bits, and whatever a later revision adds, may be negotiated too. */
static uint16_t
digest_offer(const adt_link_t *link, const adt_frame_t *frame)
{
    uint16_t digest = frame->payload[0] & (uint8_t)~link->revision->login.accept_mask;

    for (size_t i = 1; i < frame->header.payload_size; i++) {
        digest = (uint16_t)(digest * 257U + frame->payload[i]);
    }
    return digest;
}

static void
judge_reply(adt_link_t *link, const adt_frame_t *frame, const adt_sent_t *offered)
{
    const adt_login_t *login = &frame->sent.login;
    const adt_login_t *offer = &offered->login;
    adt_charge_t charge = {.port = frame->port, .trust = ADT_TRUST_RECENT};
    const uint32_t about = offered->mark.id;

    if (login->accept && !same_values(login, offer)) {
        charge.rule = ADT_RULE_LOGIN_ACCEPT_CHANGED;
        adt_accuse(link, &charge, about, "accepts %s; the offer was %s", describe(login).text,
                   describe(offer).text);
    } else if (raises(login, offer)) {
        charge.rule = ADT_RULE_LOGIN_RAISED;
        adt_accuse(link, &charge, about, "proposes %s, expected no more than %s",
                   describe(login).text, describe(offer).text);
    } else if (offer->aoe && !login->aoe) {
        charge.rule = ADT_RULE_LOGIN_AOE_DROPPED;
        adt_accuse(link, &charge, about, "AOE 0 in reply to AOE 1, expected 1");
    } else if (!login->accept && same_values(login, offer) && login->aoe == offer->aoe &&
               frame->sent.offered == offered->offered) {
        charge.rule = ADT_RULE_LOGIN_ACCEPT_MISSING;
        adt_accuse(link, &charge, about, "repeats %s with ACCEPT 0, expected 1",
                   describe(login).text);
    }
}

static bool
is_originator(const adt_link_t *link, const adt_frame_t *frame)
{
    return adt_port_role(link, frame->port) == adt_role_of_origin(&frame->header);
}

/* A port that has been reset may start again under the exchange ID that it used last. */
static bool
starts_again(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_port_t *port = frame->port;
    const bool replies_at_once = port->offer.mark.id != 0 && link->timed &&
                                 adt_since(link, &port->offer_acked) < QUICKEST_RESTART;

    return slot->owner == port && slot->has_request && !frame->sent.login.accept &&
           same_values(&frame->sent.login, &port->opening) && !replies_at_once;
}

static void
report_restart(adt_link_t *link, const adt_frame_t *frame)
{
    if (frame->sent.login.aoe && !frame->port->episode.open && !frame->sent.blamed &&
        frame->port->state.port == ADT_P2_LOGGED_IN &&
        frame->port->peer->state.port == ADT_P2_LOGGED_IN) {
        adt_report(link, ADT_RULE_LINK_RESTART, 0,
                   "%s logs in anew and aborts all exchanges: it was reset, or lost its state",
                   adt_port_name(link, frame->port));
    }
}

/* Whether a port accepts the very offer that it has just acknowledged, before its sender can have
 * timed out, under the same ID but the other X_ORIGIN. Under another ID it could be a late reply.
 */
static bool
flips_origin(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_header_t *header = &frame->header;
    const adt_sent_t *offer = &frame->port->offer;
    const adt_slot_t *twin = &link->slots[ADT_KIND_LOGIN][!header->x_origin][header->exchange_id];

    return frame->sent.login.accept && offer->mark.id != 0 && !offer->blamed && offer->part.opens &&
           offer->offered == frame->sent.offered && offer->part.slot == twin &&
           slot->state != ADT_SLOT_ABORTED && link->timed &&
           adt_since(link, &offer->mark) < ADT_LEAST_TIMEOUT;
}

static void
open_negotiation(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot)
{
    adt_port_t *port = frame->port;
    const bool originator = is_originator(link, frame);

    if (flips_origin(link, frame, slot)) {
        const adt_charge_t charge = {ADT_RULE_X_ORIGIN, port, ADT_TRUST_LASTING, 0, 0};
        adt_accuse(link, &charge, port->offer.mark.id,
                   "Port Login accepts with X_ORIGIN %d, expected %d as in the offer",
                   frame->header.x_origin, !frame->header.x_origin);
        adt_doubt(link);
    } else if (originator && frame->sent.login.accept && port->frames > 2 &&
               port->negotiating == ADT_NO_INDEX && link->roles.confidence > 0 &&
               slot->state != ADT_SLOT_ABORTED) {
        const adt_charge_t charge = {ADT_RULE_LOGIN_ACCEPT_FIRST, port, ADT_TRUST_LASTING, 0, 0};
        adt_accuse(link, &charge, 0, "first Port Login of an exchange with ACCEPT 1, expected 0");
    } else if (frame->sent.login.accept || (!originator && link->roles.confidence > 0)) {
        adt_doubt(link); /* the capture lacks the opening */
    } else {
        report_restart(link, frame);
        port->opening = frame->sent.login;
    }
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        adt_exchange_end(link, &link->slots[ADT_KIND_LOGIN][frame->header.x_origin][id],
                         ADT_OUTCOME_SUPERSEDED);
    }
    adt_exchange_open(link, frame, slot,
                      !frame->sent.login.accept && (originator || link->roles.confidence == 0));
}

/* The port goes on with a negotiation, so what it has sent since its last frame there was amiss. */
static void
convict_interruption(adt_link_t *link, adt_port_t *port, uint32_t exchange)
{
    const adt_mark_t *traffic = adt_suspected(port, ADT_RULE_SENT_DURING_LOGIN);

    if (traffic != NULL && port->negotiating == exchange && traffic->serial > port->login_serial) {
        adt_convict(link, port, ADT_RULE_SENT_DURING_LOGIN);
    }
}

/* Puts the login in its exchange. */
static void
place(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);
    const bool is_reply = port->offer.mark.id != 0 && port->offer.part.slot == slot &&
                          port->offer.part.index == slot->index;
    const bool straggles = slot->state == ADT_SLOT_ABORTED &&
                           (slot->owner != port || frame->sent.login.accept ||
                            !same_values(&frame->sent.login, &port->opening)) &&
                           adt_since(link, &slot->opened) < LATEST_REPLY;

    if ((slot->state != ADT_SLOT_OPEN && !straggles) || starts_again(link, frame, slot)) {
        open_negotiation(link, frame, slot);
    } else {
        adt_exchange_join(frame, slot);
        /* A reply follows the ACK of its sender's last login, and its own ACK of the offer. */
        if (!is_reply || adt_pairing_awaits(port, &frame->sent.part)) {
            adt_doubt(link);
        }
        convict_interruption(link, port, slot->index);
        if (is_reply && !port->offer.blamed && !frame->sent.blamed) {
            judge_reply(link, frame, &port->offer);
        }
    }
    /* Whoever replies in the other's exchange has given up its own (4.3.3.2). */
    for (size_t id = 0; id < ADT_EXCHANGE_IDS && slot->owner != port; id++) {
        adt_exchange_end(link, &link->slots[ADT_KIND_LOGIN][!frame->header.x_origin][id],
                         ADT_OUTCOME_SUPERSEDED);
    }
    slot->last_sender = port;
}

static void
apply_aoe(adt_link_t *link, adt_port_t *port)
{
    adt_exchange_end_all(link, ADT_KIND_DIALOGUE, ADT_OUTCOME_ABORTED_BY_AOE);
    adt_exchange_end_all(link, ADT_KIND_SIMPLE, ADT_OUTCOME_ABORTED_BY_AOE);
    if (!link->revision->link_frames_numbered) {
        adt_numbering_restart(port, 1);
        port->state.expected = 1;
    }
}

void
adt_login_sent(adt_link_t *link, adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    const adt_login_t *login = &frame->sent.login;

    frame->sent.offered = digest_offer(link, frame);
    place(link, frame);
    const bool gave_up = port->episode.open && port->episode.attempts > 1 && frame->sent.part.opens;
    const uint32_t exchange = frame->sent.part.index;

    adt_recovery_interrupt(link, port, gave_up,
                           frame->sent.part.opens ? "its Port Login" : "the other's Port Login");
    if (!link->parameters.known || gave_up ||
        (frame->sent.part.opens && port->state.port != ADT_P2_LOGGED_IN)) {
        adt_session_defaults(link);
    }
    link->parameters_sure = false;
    adt_acquit_all_but(link, ADT_RULE_SENT_DURING_LOGIN);
    adt_numbering_loosen(link, port);
    adt_numbering_loosen(link, port->peer);
    if (login->aoe) {
        apply_aoe(link, port);
    }

    adt_session_enter(port, ADT_P1_LOGIN);
    port->offer.mark.id = 0;
    port->negotiating = exchange;
    port->login_serial = link->now.serial;
    port->numbering.latest = link->now;
    port->accepted = login->accept ? exchange : ADT_NO_INDEX;
    port->acceptance = *login;
    port->state.negotiation = !login->accept                     ? ADT_N1_NEGOTIATING
                              : port->peer->accepted == exchange ? ADT_N4_AGREED
                                                                 : ADT_N2_ACCEPT_SENT;
    if (port->state.negotiation == ADT_N4_AGREED) {
        adt_exchange_respond(link, frame->sent.part.slot);
    }
}

static void
complete(adt_link_t *link, const adt_login_t *login, uint32_t exchange)
{
    for (size_t origin = 0; origin < 2; origin++) {
        for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
            adt_slot_t *slot = &link->slots[ADT_KIND_LOGIN][origin][id];
            adt_exchange_end(link, slot,
                             slot->index == exchange ? ADT_OUTCOME_COMPLETED
                                                     : ADT_OUTCOME_SUPERSEDED);
            if (login->aoe && link->doubt_serial < link->ports[0].login_serial &&
                link->doubt_serial < link->ports[1].login_serial &&
                link->slots[ADT_KIND_DIALOGUE][origin][id].state != ADT_SLOT_OPEN) {
                link->slots[ADT_KIND_DIALOGUE][origin][id].state = ADT_SLOT_FREE;
            }
        }
    }
    link->has_bad_login = false;
    adt_session_agree(link, login);
    for (size_t side = 0; side < 2; side++) {
        adt_port_t *port = &link->ports[side];

        /* Its last login set its counter, and the other's can no longer set it again. */
        port->numbering.sure |= login->aoe && port->accepted == exchange;
        adt_session_enter(port, ADT_P2_LOGGED_IN);
        port->entered = link->now;
        port->state.transmitter = ADT_T0_ENTERING;
        port->offer.mark.id = 0;
        port->accepted = ADT_NO_INDEX;
        port->negotiating = ADT_NO_INDEX;
    }
}

static void
take_final_ack(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent)
{
    const adt_mark_t *too_soon = adt_suspected(port, ADT_RULE_SENT_DURING_LOGIN);

    /* With another frame waiting, this could be its ACK, and the login's one that the tap missed.
     * So it could if the traffic came after the quiet time that follows a login. */
    const adt_mark_t *traffic = adt_suspected(port->peer, ADT_RULE_SENT_DURING_LOGIN);

    if (traffic != NULL && adt_pairing_outstanding(port) == 0 && link->timed &&
        traffic->time - sent->mark.time < ADT_ENTERING_TIME - ADT_SKEW) {
        convict_interruption(link, port->peer, sent->part.index);
    }
    if (too_soon != NULL && adt_since(link, too_soon) > ADT_SKEW && !sent->abandoned) {
        convict_interruption(link, port, sent->part.index);
    }
    adt_acquit(port, ADT_RULE_SENT_DURING_LOGIN);
    adt_acquit(port->peer, ADT_RULE_SENT_DURING_LOGIN);
    complete(link, &sent->login, sent->part.index);
}

void
adt_login_answered(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent,
                   const adt_answer_t *answer)
{
    adt_port_t *receiver = port->peer;
    adt_slot_t *slot = adt_part_slot(&sent->part);

    receiver->offer.mark.id = 0;
    if (answer->negative) {
        if (slot != NULL) {
            adt_exchange_end(link, slot, ADT_OUTCOME_REFUSED);
        }
        adt_session_defaults(link);
        adt_session_enter(receiver, ADT_P1_LOGIN);
        receiver->state.negotiation = ADT_N0_IDLE;
        port->state.negotiation = ADT_N0_IDLE;
    } else if (slot == NULL) {
        return;
    } else if (sent->login.accept && answer->accepted == sent->part.index) {
        take_final_ack(link, port, sent);
    } else if (answer->mark.id == link->now.id && slot->state == ADT_SLOT_OPEN) {
        /* An automation device discards the drive's login while its own is under way. */
        const bool discards = receiver->negotiating != ADT_NO_INDEX && sent->part.opens &&
                              receiver->state.port == ADT_P1_LOGIN &&
                              adt_port_role(link, receiver) == ADT_ROLE_AUTOMATION;
        receiver->offer = *sent;
        /* Unless it is surely the one acknowledged, it is not to be held against a reply. */
        receiver->offer.blamed |= sent->ambiguous || port->heard_serial > sent->mark.serial;
        receiver->offer_acked = link->now;
        if (!discards) {
            adt_session_enter(receiver, ADT_P1_LOGIN);
            receiver->state.negotiation = ADT_N1_NEGOTIATING;
            receiver->negotiating = sent->part.index;
            receiver->login_serial = link->now.serial;
        }
    }
}

/* A port that carries on with other traffic takes the login as done. It may be right. */
void
adt_login_other_traffic(adt_link_t *link, const adt_frame_t *frame)
{
    adt_port_t *port = frame->port;
    const uint32_t exchange = port->negotiating;
    const bool has_accepted = port->accepted == exchange;
    const bool peer_accepted = port->peer->accepted == exchange;

    if (exchange == ADT_NO_INDEX) {
        return;
    }
    /* The peer may be in a login still because the final ACK was lost, but not before any accept.
     */
    const adt_charge_t charge = {ADT_RULE_SENT_DURING_LOGIN, port, ADT_TRUST_LASTING,
                                 ADT_CLEARED_BY_ACK |
                                     (has_accepted || peer_accepted ? 0U : ADT_PROOF_NAK),
                                 ADT_REASON(LOGIN_IN_PROGRESS)};

    if (adt_suspected(port, charge.rule) == NULL) {
        adt_suspect(link, &charge, "%s in the middle of a login, expected after it",
                    adt_iu_name(frame->iu));
    }
}

/* The receiver of such traffic has accepted it, so the login did end, unseen. */
void
adt_login_overtaken(adt_link_t *link, adt_port_t *port, const adt_sent_t *sent)
{
    const adt_port_t *accepter = port->accepted != ADT_NO_INDEX ? port : port->peer;

    if (port->negotiating == ADT_NO_INDEX || sent->abandoned ||
        sent->mark.serial < port->login_serial) {
        return;
    }
    adt_doubt(link);
    if (accepter->accepted != ADT_NO_INDEX) {
        const adt_login_t login = accepter->acceptance;
        complete(link, &login, accepter->accepted);
    } else {
        complete(link, &(adt_login_t){0}, port->negotiating);
        link->parameters = (adt_parameters_t){0};
        port->timeout = 0;
        port->peer->timeout = 0;
    }
    link->parameters_sure = false;
    port->state.transmitter = ADT_T1_ACTIVE;
    port->peer->state.transmitter = ADT_T1_ACTIVE;
}
