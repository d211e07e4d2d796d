/* The rules of negotiation (4.3.3, 4.7, 7.5.4).
 *
 * A reply is compared with the offer that its sender has just acknowledged, and with nothing else.
 * That ACK is on the same wire as the reply, so no misordering by the tap can come between them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <stdio.h>

#include "analysis/judge/evidence.h"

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

/* Illegal values go back and forth as the ports negotiate and retry, and are blamed just once.
 * Returns the frame's login if its values are yet to be judged. */
static const adt_login_t *
new_values(const adt_judge_t *judge, const adt_frame_t *frame)
{
    const adt_evidence_t *evidence = judge->evidence;
    const adt_login_t *login = &frame->sent.login;

    if (!frame->has_login) {
        return NULL;
    }
    judge->verdict->blamed |= evidence->has_bad_login && login->baud == evidence->bad_login.baud &&
                              login->max_payload_size == evidence->bad_login.max_payload_size;
    return judge->verdict->blamed ? NULL : login;
}

static void
remember_if_blamed(const adt_judge_t *judge, const adt_login_t *login)
{
    if (judge->verdict->blamed) {
        judge->evidence->has_bad_login = true;
        judge->evidence->bad_login = *login;
    }
}

/* login-payload-size: a Port Login offers a smaller maximum payload than every port must support.
 * Proof: the intact frame. Excuse: none. */
ADT_CHECK(login_payload_size)
{
    if (seen->what == ADT_SAW_LOGIN_COMPLETE) {
        judge->evidence->has_bad_login = false;
        return;
    }
    const adt_login_t *login = new_values(judge, seen->frame);
    const unsigned least = seen->link->revision->least_payload;

    if (login != NULL && login->max_payload_size < least) {
        adt_blame(judge, "maximum payload size %u, expected at least %u", login->max_payload_size,
                  least);
        remember_if_blamed(judge, login);
    }
}

/* login-baud: a Port Login offers less than 9600 baud on a serial line, or other than 0 on iADT.
 * Proof: the intact frame. Excuse: a trace without a line rate may be of iADT, and TCP on another
 * port may be a serial server's. The text of ADT-2 is not at hand, so it may allow a rate on iADT.
 */
ADT_CHECK(login_baud)
{
    const adt_login_t *login = new_values(judge, seen->frame);

    if (login == NULL) {
        return;
    }
    if (login->baud != 0 && adt_connection_is_iadt(seen->link)) {
        if (adt_claims_adt3(login)) {
            adt_blame(judge, "%" PRIu32 " baud on iADT, expected 0", login->baud);
        }
    } else if (login->baud < ADT_DEFAULT_BAUD && (login->baud != 0 || seen->link->tap_baud != 0)) {
        adt_blame(judge, "%" PRIu32 " baud, expected at least %d", login->baud, ADT_DEFAULT_BAUD);
    }
    remember_if_blamed(judge, login);
}

/* A reply that differs from the offer in just two bits may be that offer accepted, and damaged. */
static void
allow_for_noise(const adt_judge_t *judge, const adt_sent_t *reply, const adt_sent_t *offer)
{
    const adt_login_t *a = &reply->login;
    const adt_login_t *b = &offer->login;

    if (__builtin_popcount(a->baud / 100 ^ b->baud / 100) +
            __builtin_popcount(a->max_payload_size ^ b->max_payload_size) +
            __builtin_popcount(a->max_ack_offset ^ b->max_ack_offset) <=
        2) {
        adt_allow_for_flips(judge, reply->login_digest, offer->login_digest);
    }
}

/* login-accept-changed: a reply has ACCEPT set, and other values than the offer.
 * Proof: the port acknowledged that offer. Excuse: a whole round of logins is missing. */
ADT_CHECK(login_accept_changed)
{
    const adt_login_t *login = &seen->frame->sent.login;
    const adt_sent_t *offer = &seen->port->negotiation->offer;

    if (login->accept && !adt_login_equals(login, &offer->login)) {
        allow_for_noise(judge, &seen->frame->sent, offer);
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, offer->mark.id,
                   "accepts %s; the offer was %s", describe(login).text,
                   describe(&offer->login).text);
    }
}

/* login-accept-missing: a reply sends the offer back unchanged, and without ACCEPT.
 * Proof: the port acknowledged that offer, and has changed nothing, not even a vendor bit.
 * Excuse: a whole round of logins is missing. */
ADT_CHECK(login_accept_missing)
{
    const adt_sent_t *reply = &seen->frame->sent;
    const adt_sent_t *offer = &seen->port->negotiation->offer;

    if (!reply->login.accept && adt_login_equals(&reply->login, &offer->login) &&
        reply->login.aoe == offer->login.aoe && reply->login_digest == offer->login_digest) {
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, offer->mark.id,
                   "repeats %s with ACCEPT 0, expected 1", describe(&reply->login).text);
    }
}

/* login-raised: a reply proposes a higher revision, rate, payload or offset than the offer.
 * Proof: the port acknowledged that offer. Excuse: a whole round of logins is missing. */
ADT_CHECK(login_raised)
{
    const adt_login_t *login = &seen->frame->sent.login;
    const adt_sent_t *offer = &seen->port->negotiation->offer;

    if (!login->accept && adt_login_raises(login, &offer->login)) {
        allow_for_noise(judge, &seen->frame->sent, offer);
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, offer->mark.id,
                   "proposes %s, expected no more than %s", describe(login).text,
                   describe(&offer->login).text);
    }
}

/* login-aoe-dropped: a reply whose values are in order has AOE 0, where the offer had AOE 1.
 * Proof: the port acknowledged that offer. Excuse: a whole round of logins is missing. */
ADT_CHECK(login_aoe_dropped)
{
    const adt_login_t *login = &seen->frame->sent.login;
    const adt_sent_t *offer = &seen->port->negotiation->offer;
    const bool in_order = login->accept ? adt_login_equals(login, &offer->login)
                                        : !adt_login_raises(login, &offer->login);

    if (in_order && offer->login.aoe && !login->aoe) {
        allow_for_noise(judge, &seen->frame->sent, offer);
        adt_accuse(judge, seen->port, ADT_TRUST_RECENT, offer->mark.id,
                   "AOE 0 in reply to AOE 1, expected 1");
    }
}

/* login-accept-first: the first Port Login of an exchange has ACCEPT set.
 * Proof: it comes from the originator, which is in no negotiation and has no offer to accept. After
 * a silence, the peer must also refuse it, or it must recur.
 * Excuse: the capture lacks the start of the exchange, or that was cut out. */
ADT_CHECK(login_accept_first)
{
    static const adt_grounds_t grounds = {
        .trust = ADT_TRUST_LASTING, .terms = ADT_OUTLASTS_LOGIN, .naks = UINT32_MAX};
    const adt_link_t *link = seen->link;

    if (seen->what == ADT_SAW_LOGIN_COMPLETE) {
        adt_acquit(judge, &link->ports[0]);
        adt_acquit(judge, &link->ports[1]);
    } else if (seen->frame->place == ADT_PLACE_OPENS_ACCEPTING) {
        adt_suspect(judge, &grounds, "first Port Login of an exchange with ACCEPT 1, expected 0");
        if (adt_is_past(link, link->tap->silence_at, ADT_TRUST_NEARBY)) {
            adt_convict(judge, seen->port);
        }
    } else if (seen->frame->place == ADT_PLACE_CONTINUES) {
        adt_leave_unproven(judge, seen->port->peer);
    }
}

static void
suspect_traffic(const adt_judge_t *judge, const adt_port_t *port, const adt_frame_t *frame)
{
    const uint32_t exchange = port->negotiation->exchange;
    /* A lost final ACK may keep the peer in the login, but not before either has accepted. */
    const bool accepted =
        port->negotiation->accepted == exchange || port->peer->negotiation->accepted == exchange;
    const adt_grounds_t grounds = {.trust = ADT_TRUST_LASTING,
                                   .terms = ADT_CLEARED_BY_ACK | ADT_OUTLASTS_LOGIN,
                                   .naks = accepted ? 0 : ADT_REASON(LOGIN_IN_PROGRESS)};

    if (adt_suspected(judge, port) == NULL) {
        adt_suspect(judge, &grounds, "%s in the middle of a login, expected after it",
                    adt_iu_name(frame->iu));
    }
}

/* The port is still in that negotiation, so its traffic since its last frame there is amiss. */
static void
convict_traffic(const adt_judge_t *judge, const adt_port_t *port, uint32_t exchange)
{
    const adt_suspicion_t *traffic = adt_suspected(judge, port);

    if (traffic != NULL && port->negotiation->exchange == exchange &&
        traffic->mark.position > port->negotiation->last_at) {
        adt_convict(judge, port);
    }
}

static void
judge_final_ack(const adt_judge_t *judge, const adt_link_t *link, const adt_port_t *port,
                const adt_sent_t *login)
{
    const adt_suspicion_t *by_receiver = adt_suspected(judge, port->peer);

    /* With another frame waiting, this could be its ACK, and the login's one that the tap missed.
     * So it could if the traffic came after the quiet time that follows a login. */
    if (by_receiver != NULL && adt_pairing_outstanding(port) == 0 && link->timed &&
        by_receiver->mark.time - login->mark.time < ADT_ENTERING_TIME - adt_skew(link)) {
        convict_traffic(judge, port->peer, login->part.index);
    }
    const adt_suspicion_t *by_sender = adt_suspected(judge, port);

    if (by_sender != NULL && adt_since(link, &by_sender->mark) > adt_skew(link) &&
        !login->abandoned) {
        convict_traffic(judge, port, login->part.index);
    }
    adt_acquit(judge, port);
    adt_acquit(judge, port->peer);
}

/* sent-during-login: a port sends SCSI, Fast Access or vendor traffic during a negotiation.
 * Proof: it goes on with the same negotiation afterwards, or the final ACK comes well after the
 * traffic, or the peer refuses the traffic before either port has accepted.
 * Excuse: the login ended unseen, as an ACK for the traffic would show. */
ADT_CHECK(sent_during_login)
{
    const adt_frame_t *frame = seen->frame;

    if (seen->what == ADT_SAW_NEW_FRAME && frame->header.protocol != ADT_PROTOCOL_LINK &&
        seen->port->negotiation->exchange != ADT_NO_INDEX) {
        suspect_traffic(judge, seen->port, frame);
    } else if (seen->what == ADT_SAW_LOGIN && frame->place == ADT_PLACE_CONTINUES) {
        convict_traffic(judge, seen->port,
                        adt_slot(seen->link, ADT_KIND_LOGIN, &frame->header)->index);
    } else if (seen->what == ADT_SAW_ACKNOWLEDGED &&
               adt_login_is_completed_by(seen->sent, seen->ack)) {
        judge_final_ack(judge, seen->link, seen->port, seen->sent);
    }
}
