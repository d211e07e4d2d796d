/* Negotiation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/login.h"

#include "analysis/follow/exchange.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/parameters.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/roles.h"
#include "analysis/follow/states.h"
#include "analysis/follow/tap.h"

/* No device restarts this fast, and no reply to a login that has been given up is this late. */
#define QUICKEST_RESTART (250 * ADT_NS_PER_MS)
#define LATEST_REPLY     (5 * ADT_NS_PER_S)

ADT_OWNS_PER_PORT(adt_negotiation_t, negotiation)

bool
adt_login_raises(const adt_login_t *login, const adt_login_t *offer)
{
    return login->baud > offer->baud || login->max_payload_size > offer->max_payload_size ||
           login->max_ack_offset > offer->max_ack_offset || login->major > offer->major ||
           (login->major == offer->major && login->minor > offer->minor);
}

bool
adt_login_equals(const adt_login_t *a, const adt_login_t *b)
{
    return !adt_login_raises(a, b) && !adt_login_raises(b, a);
}

bool
adt_login_is_completed_by(const adt_sent_t *sent, const adt_ack_t *ack)
{
    return sent->iu == ADT_IU_LOGIN && sent->login.accept && !ack->negative &&
           ack->accepted == sent->part.index && adt_part_slot(&sent->part) != NULL;
}

void
adt_login_forget_offer(adt_link_t *link, const adt_port_t *port)
{
    own(link, port)->offer.mark.id = 0;
}

void
adt_login_leave(adt_link_t *link, const adt_port_t *port)
{
    adt_login_forget_offer(link, port);
    own(link, port)->accepted = ADT_NO_INDEX;
    own(link, port)->exchange = ADT_NO_INDEX;
}

/* Vendor bits, and whatever a later revision adds, may be negotiated too. */
static uint32_t
digest_of(const adt_link_t *link, const adt_frame_t *frame)
{
    return adt_digest(frame->payload[0] & (uint8_t)~link->revision->login.accept_mask,
                      frame->payload + 1, frame->header.payload_size - 1U);
}

/* Whether a login goes on with the exchange that has its ID. */
static bool
continues(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_negotiation_t *negotiation = frame->port->negotiation;
    const bool repeats_first = slot->owner == frame->port && !frame->sent.login.accept &&
                               adt_login_equals(&frame->sent.login, &negotiation->first);
    const bool replies_at_once = negotiation->offer.mark.id != 0 && link->timed &&
                                 adt_since(link, &negotiation->offer_acked) < QUICKEST_RESTART;

    if (slot->state == ADT_SLOT_ABORTED) {
        return !repeats_first && adt_since(link, &slot->opened) < LATEST_REPLY;
    }
    /* A port that has been reset may start again under the exchange ID that it used last. */
    return slot->state == ADT_SLOT_OPEN &&
           !(repeats_first && slot->has_request && !replies_at_once);
}

/* Whether a port accepts the very offer that it has just acknowledged, before its sender can have
 * timed out, under the same ID but the other X_ORIGIN. Under another ID it could be late. */
static bool
flips_origin(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_header_t *header = &frame->header;
    const adt_sent_t *offer = &frame->port->negotiation->offer;
    const adt_slot_t *other =
        &link->exchanges->slots[ADT_KIND_LOGIN][!header->x_origin][header->exchange_id];

    return offer->mark.id != 0 && frame->port->negotiation->offer_sure && offer->part.opens &&
           offer->login_digest == frame->sent.login_digest && offer->part.slot == other &&
           link->timed && adt_since(link, &offer->mark) < ADT_LEAST_TIMEOUT;
}

/* For a login that continues no exchange. */
static adt_place_t
place_of_first(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_port_t *port = frame->port;
    const bool originator = adt_role_of(link, port) == adt_originator(&frame->header);
    const bool roles_known = link->roles->confidence > 0;

    if (!frame->sent.login.accept) {
        return originator || !roles_known ? ADT_PLACE_OPENS : ADT_PLACE_UNASKED;
    }
    if (slot->state == ADT_SLOT_ABORTED) {
        return ADT_PLACE_UNASKED;
    }
    if (flips_origin(link, frame)) {
        return ADT_PLACE_FLIPS_ORIGIN;
    }
    /* Among the port's first frames in the capture, it may be the end of an earlier negotiation. */
    return originator && roles_known && link->tap->frames[port->side] >= 2 &&
                   port->negotiation->exchange == ADT_NO_INDEX
               ? ADT_PLACE_OPENS_ACCEPTING
               : ADT_PLACE_UNASKED;
}

void
adt_login_compare(adt_link_t *link, adt_frame_t *frame)
{
    const adt_port_t *port = frame->port;
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);
    const adt_sent_t *offer = &port->negotiation->offer;
    const bool joins = continues(link, frame, slot);
    const bool replies = joins && offer->mark.id != 0 && adt_part_slot(&offer->part) == slot;

    frame->sent.login_digest = digest_of(link, frame);
    frame->place = joins ? ADT_PLACE_CONTINUES : place_of_first(link, frame, slot);
    /* A reply follows the ACK of its sender's last login, and its own ACK of the offer. */
    if (joins ? !replies || adt_pairing_awaits(port, slot, slot->index)
              : frame->place == ADT_PLACE_UNASKED) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
    }
    ADT_OBSERVE(link, ADT_SAW_LOGIN, .port = port, .frame = frame);
    if (replies && port->negotiation->offer_sure && !frame->sent.blamed) {
        ADT_OBSERVE(link, ADT_SAW_LOGIN_REPLY, .port = port, .frame = frame);
    }
}

static void
enter_exchange(adt_link_t *link, adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);
    const bool x_origin = frame->header.x_origin;

    if (frame->place == ADT_PLACE_FLIPS_ORIGIN) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
    } else if (frame->place == ADT_PLACE_OPENS) {
        own(link, frame->port)->first = frame->sent.login;
    }
    if (frame->place == ADT_PLACE_CONTINUES) {
        adt_exchange_join(link, frame, slot);
    } else {
        adt_exchange_end_origin(link, ADT_KIND_LOGIN, x_origin, ADT_OUTCOME_SUPERSEDED);
        adt_exchange_open(link, frame, slot, frame->place == ADT_PLACE_OPENS);
    }
    /* Whoever replies in the other's exchange has given up its own (4.3.3.2). */
    if (slot->owner != frame->port) {
        adt_exchange_end_origin(link, ADT_KIND_LOGIN, !x_origin, ADT_OUTCOME_SUPERSEDED);
    }
}

/* 4.7 */
static void
abort_other_exchanges(adt_link_t *link, const adt_port_t *port)
{
    adt_exchange_end_all(link, ADT_KIND_REQUEST, ADT_OUTCOME_ABORTED_BY_AOE);
    adt_exchange_end_all(link, ADT_KIND_SIMPLE, ADT_OUTCOME_ABORTED_BY_AOE);
    if (!link->revision->link_frames_numbered) {
        adt_numbering_restart(link, port, 1);
        adt_states_expect_first(link, port);
    }
}

void
adt_login_take(adt_link_t *link, adt_frame_t *frame)
{
    const adt_port_t *port = frame->port;
    const adt_login_t *login = &frame->sent.login;
    adt_negotiation_t *negotiation = own(link, port);
    const bool opens = frame->place == ADT_PLACE_OPENS;
    const bool gave_up = opens && port->recovery->open && port->recovery->attempts > 1;

    enter_exchange(link, frame);
    adt_recovery_interrupt(link, port, gave_up,
                           opens ? "its Port Login" : "the other's Port Login");
    if (!link->parameters->known || gave_up || (opens && port->states->port != ADT_P2_LOGGED_IN)) {
        adt_parameters_take_defaults(link);
    }
    adt_parameters_doubt(link);
    adt_numbering_doubt(link, NULL);
    adt_numbering_set_latest(link, port);
    if (login->aoe) {
        abort_other_exchanges(link, port);
    }

    adt_login_forget_offer(link, port);
    negotiation->exchange = frame->sent.part.index;
    negotiation->last_at = link->now.position;
    negotiation->accepted = login->accept ? negotiation->exchange : ADT_NO_INDEX;
    negotiation->last = *login;

    adt_states_enter(link, port, ADT_P1_LOGIN);
    if (login->accept && port->peer->negotiation->accepted == negotiation->exchange) {
        adt_states_negotiate(link, port, ADT_N4_AGREED);
        adt_exchange_respond(link, frame->sent.part.slot);
    } else {
        adt_states_negotiate(link, port, login->accept ? ADT_N2_ACCEPT_SENT : ADT_N1_NEGOTIATING);
    }
}

static void
complete(adt_link_t *link, const adt_login_t *login, uint32_t exchange)
{
    const uint32_t doubt_at = link->tap->doubt_at[ADT_DOUBT_FLAW];
    const bool frees_ids = login->aoe && doubt_at < link->ports[0].negotiation->last_at &&
                           doubt_at < link->ports[1].negotiation->last_at;

    for (size_t origin = 0; origin < 2; origin++) {
        for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
            const adt_slot_t *slot = &link->exchanges->slots[ADT_KIND_LOGIN][origin][id];
            const adt_slot_t *other = &link->exchanges->slots[ADT_KIND_REQUEST][origin][id];

            adt_exchange_end(link, slot,
                             slot->index == exchange ? ADT_OUTCOME_COMPLETED
                                                     : ADT_OUTCOME_SUPERSEDED);
            if (frees_ids && other->state != ADT_SLOT_OPEN) {
                adt_exchange_free(link, other, false);
            }
        }
    }
    adt_parameters_agree(link, login);
    for (const adt_port_t *port = link->ports; port < link->ports + 2; port++) {
        /* Its last login set its counter, and the other's can no longer set it again. */
        if (login->aoe && port->negotiation->accepted == exchange) {
            adt_numbering_trust(link, port);
        }
        adt_states_log_in(link, port);
        adt_login_leave(link, port);
    }
    ADT_OBSERVE(link, ADT_SAW_LOGIN_COMPLETE);
}

static void
take_offer(adt_link_t *link, const adt_port_t *receiver, const adt_sent_t *sent)
{
    adt_negotiation_t *negotiation = own(link, receiver);
    /* An automation device discards the drive's login while its own is under way. */
    const bool discards = negotiation->exchange != ADT_NO_INDEX && sent->part.opens &&
                          receiver->states->port == ADT_P1_LOGIN &&
                          adt_role_of(link, receiver) == ADT_ROLE_AUTOMATION;

    negotiation->offer = *sent;
    negotiation->offer_acked = link->now;
    negotiation->offer_sure = !sent->blamed && !sent->ambiguous &&
                              adt_heard_at(link, receiver->peer) <= sent->mark.position;
    if (!discards) {
        adt_states_enter(link, receiver, ADT_P1_LOGIN);
        adt_states_negotiate(link, receiver, ADT_N1_NEGOTIATING);
        negotiation->exchange = sent->part.index;
        negotiation->last_at = link->now.position;
    }
}

void
adt_login_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                       const adt_ack_t *ack)
{
    const adt_port_t *receiver = port->peer;
    const adt_slot_t *slot = adt_part_slot(&sent->part);

    adt_login_forget_offer(link, receiver);
    if (ack->negative) {
        if (slot != NULL) {
            adt_exchange_end(link, slot, ADT_OUTCOME_REFUSED);
        }
        adt_parameters_take_defaults(link);
        adt_states_enter(link, receiver, ADT_P1_LOGIN);
        adt_states_negotiate(link, receiver, ADT_N0_IDLE);
        adt_states_negotiate(link, port, ADT_N0_IDLE);
    } else if (adt_login_is_completed_by(sent, ack)) {
        complete(link, &sent->login, sent->part.index);
    } else if (slot != NULL && slot->state == ADT_SLOT_OPEN && ack->mark.id == link->now.id) {
        take_offer(link, receiver, sent);
    }
}

void
adt_login_overtaken(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent)
{
    const adt_negotiation_t *negotiation = port->negotiation;
    const adt_negotiation_t *accepter =
        negotiation->accepted != ADT_NO_INDEX ? negotiation : port->peer->negotiation;

    if (negotiation->exchange == ADT_NO_INDEX || sent->abandoned ||
        sent->mark.position < negotiation->last_at) {
        return;
    }
    adt_tap_doubt(link, ADT_DOUBT_FLAW);
    if (accepter->accepted != ADT_NO_INDEX) {
        complete(link, &accepter->last, accepter->accepted);
        adt_parameters_doubt(link);
    } else {
        complete(link, &(adt_login_t){0}, negotiation->exchange);
        adt_parameters_forget(link, port);
        adt_parameters_forget(link, port->peer);
    }
    /* T0:Entering is over too. */
    adt_states_enter(link, port, ADT_P2_LOGGED_IN);
    adt_states_enter(link, port->peer, ADT_P2_LOGGED_IN);
}
