/* Exchanges: where they begin, what belongs to them, and how they end.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/exchange.h"

#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/roles.h"
#include "analysis/follow/tap.h"

ADT_OWNS(adt_exchanges_t, exchanges)

static adt_slot_t *
writable(const adt_slot_t *slot)
{
    return (adt_slot_t *)slot;
}

/* Numbers the stretches of the capture between one doubt and the next, from 1. */
static uint32_t
stretch(const adt_link_t *link)
{
    return 1 + link->tap->doubts[ADT_DOUBT_FLAW] + link->exchanges->doubts;
}

void
adt_exchange_doubt_all(adt_link_t *link)
{
    own(link)->doubts++;
}

const adt_slot_t *
adt_part_slot(const adt_part_t *part)
{
    return part->slot != NULL && part->slot->index == part->index ? part->slot : NULL;
}

bool
adt_slot_is_complete(const adt_link_t *link, const adt_slot_t *slot)
{
    return slot->complete_in == stretch(link);
}

bool
adt_slot_is_free(const adt_link_t *link, const adt_slot_t *slot)
{
    return slot->state == ADT_SLOT_CLOSED && slot->free_in == stretch(link);
}

bool
adt_exchange_is_unasked(const adt_link_t *link, const adt_frame_t *frame)
{
    return (frame->use == ADT_USE_RESPONSE || frame->use == ADT_USE_TRANSFER ||
            frame->use == ADT_USE_CONTROL) &&
           adt_slot(link, ADT_KIND_REQUEST, &frame->header)->state != ADT_SLOT_OPEN;
}

static bool
is_live(const adt_slot_t *slot)
{
    return slot->state == ADT_SLOT_OPEN || slot->state == ADT_SLOT_ANSWERED;
}

void
adt_exchange_end(adt_link_t *link, const adt_slot_t *slot, adt_outcome_t outcome)
{
    adt_facts_t *facts = link->facts;

    if (!is_live(slot)) {
        return;
    }
    if (facts->ending_count < ADT_MAX_ENDINGS) {
        facts->endings[facts->ending_count++] = (adt_ending_t){slot->index, outcome};
    }
    writable(slot)->ended_at = link->now.position;
    writable(slot)->state = outcome == ADT_OUTCOME_COMPLETED ? ADT_SLOT_CLOSED : ADT_SLOT_ABORTED;
    writable(slot)->free_in = slot->complete_in;
}

void
adt_exchange_end_origin(adt_link_t *link, adt_kind_t kind, bool x_origin, adt_outcome_t outcome)
{
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        adt_exchange_end(link, &link->exchanges->slots[kind][x_origin][id], outcome);
    }
}

void
adt_exchange_end_all(adt_link_t *link, adt_kind_t kind, adt_outcome_t outcome)
{
    adt_exchange_end_origin(link, kind, false, outcome);
    adt_exchange_end_origin(link, kind, true, outcome);
}

void
adt_exchange_free(adt_link_t *link, const adt_slot_t *slot, bool responded)
{
    writable(slot)->state = ADT_SLOT_CLOSED;
    writable(slot)->free_in = stretch(link);
    writable(slot)->responded_at = responded ? link->now.position : slot->responded_at;
}

void
adt_exchange_join(adt_link_t *link, adt_frame_t *frame, const adt_slot_t *slot)
{
    const bool opens = slot->has_request && slot->opened.position == link->now.position;

    writable(slot)->last_sender = frame->port;
    frame->sent.part = (adt_part_t){
        .slot = slot,
        .index = slot->index,
        .request = slot->has_request ? slot->opened.id : 0,
        .opens = opens,
    };
    link->facts->opens_exchange = opens;
}

void
adt_exchange_open(adt_link_t *link, adt_frame_t *frame, const adt_slot_t *slot, bool is_request)
{
    const adt_port_t *port = frame->port;
    /* The response to an older exchange that is still open may yet come, and look like one too
     * many. After an exchange without a request, this may be that request, resent and discarded. */
    const bool clean_start =
        slot->state != ADT_SLOT_OPEN && (slot->opened.id == 0 || slot->has_request);
    const bool complete = is_request && clean_start && !frame->sent.blamed &&
                          adt_trusted(link, ADT_TRUST_RECENT) && port->numbering->sure &&
                          port->peer->numbering->sure;

    /* The ID is back in use, so a response must have been acknowledged. */
    adt_exchange_end(
        link, slot, slot->state == ADT_SLOT_ANSWERED ? ADT_OUTCOME_COMPLETED : ADT_OUTCOME_UNKNOWN);
    *writable(slot) = (adt_slot_t){
        .state = ADT_SLOT_OPEN,
        .index = link->common->exchange_count++,
        .iu = frame->iu,
        .owner = is_request ? port : port->peer,
        .opened = link->now,
        .has_request = is_request,
        .complete_in = complete ? stretch(link) : 0,
    };
    adt_exchange_join(link, frame, slot);
}

void
adt_exchange_respond(adt_link_t *link, const adt_slot_t *slot)
{
    link->facts->is_response = true;
    link->facts->response_time = slot->has_request ? adt_measure(link, &slot->opened) : ADT_NO_TIME;
}

/* Whether a frame is of the kind that an exchange is about. */
static bool
belongs(const adt_frame_t *frame, const adt_slot_t *slot)
{
    const bool is_poll = frame->iu == ADT_IU_VHF_REQUEST || frame->iu == ADT_IU_VHF_DATA;

    if (frame->header.protocol == ADT_PROTOCOL_SCSI) {
        return slot->iu >> 4 == ADT_PROTOCOL_SCSI;
    }
    return is_poll ? slot->iu == ADT_IU_VHF_REQUEST || slot->iu == ADT_IU_VHF_DATA
                   : slot->iu == frame->iu;
}

static adt_place_t
place_request(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const int64_t age = adt_since(link, &slot->opened);
    /* The tap may have put the request after its response, or missed its first transmission. */
    const bool is_late =
        frame->port->pairing->early_count > 0 && age != ADT_NO_TIME && age <= adt_skew(link);
    const bool is_resent = frame->sent.recovery != ADT_NO_INDEX && is_live(slot);

    if ((is_late || is_resent) && !slot->has_request && belongs(frame, slot)) {
        return ADT_PLACE_LATE_REQUEST;
    }
    /* A port may repeat its discovery of the time-out period in the same exchange (4.11.2.4). */
    return frame->iu == ADT_IU_TIMEOUT && slot->iu == ADT_IU_TIMEOUT && slot->state == ADT_SLOT_OPEN
               ? ADT_PLACE_CONTINUES
               : ADT_PLACE_OPENS;
}

/* For a response or a transfer. */
static adt_place_t
place_after_request(const adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const bool has_response = slot->responded_at != 0;
    const bool crosses_response = slot->owner == frame->port && has_response;
    /* If frames have gone missing since the end, a new request may be among them. */
    const uint32_t missing_at = link->tap->doubt_at[ADT_DOUBT_MISSING];
    const bool is_same = missing_at <= slot->ended_at || missing_at <= slot->responded_at;
    const bool was_under_way = is_same && (slot->state == ADT_SLOT_ABORTED || crosses_response) &&
                               !(frame->responds && has_response);
    /* A recovery can bring data that the tap missed before the response. */
    const bool is_resent = slot->state == ADT_SLOT_ANSWERED && !frame->responds &&
                           frame->sent.recovery != ADT_NO_INDEX;

    if (!belongs(frame, slot)) {
        return ADT_PLACE_UNASKED;
    }
    if (was_under_way || is_resent) {
        return ADT_PLACE_STRAGGLES;
    }
    return slot->state == ADT_SLOT_OPEN ? ADT_PLACE_CONTINUES : ADT_PLACE_UNASKED;
}

void
adt_exchange_compare(adt_link_t *link, adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_REQUEST, &frame->header);
    adt_use_t use = frame->wrong_device ? ADT_USE_NONE : frame->use;

    /* AER Control is a request from the automation device, and a response from the drive. */
    if (use == ADT_USE_CONTROL) {
        const bool responds =
            link->roles->confidence > 0 || frame->unlabelled
                ? adt_role_of(link, frame->port) == ADT_ROLE_DRIVE
                : slot->state == ADT_SLOT_OPEN && slot->owner == frame->port->peer;

        use = responds ? ADT_USE_RESPONSE : ADT_USE_REQUEST;
    }
    frame->responds = use == ADT_USE_RESPONSE;
    if (use == ADT_USE_SIMPLE) {
        frame->place = ADT_PLACE_WHOLE;
    } else if (use == ADT_USE_REQUEST) {
        frame->place = place_request(link, frame, slot);
    } else if (use != ADT_USE_NONE) {
        frame->place = place_after_request(link, frame, slot);
    }
    ADT_OBSERVE(link, ADT_SAW_NEW_FRAME, .port = frame->port, .frame = frame);
}

/* A new Time-out exchange takes the place of a discovery that is still open (4.11.2.4). */
static void
supersede_discovery(adt_link_t *link, const adt_header_t *header)
{
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        const adt_slot_t *slot = &link->exchanges->slots[ADT_KIND_REQUEST][header->x_origin][id];

        if (id != header->exchange_id && slot->iu == ADT_IU_TIMEOUT &&
            slot->state == ADT_SLOT_OPEN) {
            adt_exchange_end(link, slot, ADT_OUTCOME_SUPERSEDED);
        }
    }
}

void
adt_exchange_take(adt_link_t *link, adt_frame_t *frame)
{
    adt_slot_t *slot = writable(adt_slot(link, ADT_KIND_REQUEST, &frame->header));

    if (frame->use == ADT_USE_NONE || frame->wrong_device) {
        return;
    }
    if (frame->iu == ADT_IU_TIMEOUT && !frame->responds) {
        supersede_discovery(link, &frame->header);
    }
    switch (frame->place) {
    case ADT_PLACE_WHOLE:
        adt_exchange_open(link, frame, adt_slot(link, ADT_KIND_SIMPLE, &frame->header), true);
        frame->sent.part.closes = true;
        return;
    case ADT_PLACE_OPENS:
        adt_exchange_open(link, frame, slot, true);
        break;
    case ADT_PLACE_UNASKED:
        adt_exchange_open(link, frame, slot, false);
        if (!frame->responds && adt_role_of(link, frame->port) == adt_originator(&frame->header)) {
            slot->owner = frame->port;
        }
        break;
    case ADT_PLACE_LATE_REQUEST:
        adt_tap_doubt(link, ADT_DOUBT_FLAW);
        slot->has_request = true;
        slot->opened = link->now;
        slot->iu = frame->iu;
        slot->owner = frame->port;
        adt_exchange_join(link, frame, slot);
        break;
    default:
        adt_exchange_join(link, frame, slot);
        break;
    }
    if (frame->responds) {
        adt_exchange_respond(link, slot);
        slot->responded_at = link->now.position;
        slot->state = slot->state == ADT_SLOT_OPEN ? ADT_SLOT_ANSWERED : slot->state;
        frame->sent.part.closes = true;
    }
    ADT_OBSERVE(link, ADT_SAW_IN_EXCHANGE, .port = frame->port, .frame = frame);
}

void
adt_exchange_acknowledged(adt_link_t *link, const adt_sent_t *sent, const adt_ack_t *ack)
{
    const adt_slot_t *slot = adt_part_slot(&sent->part);

    if (slot == NULL || sent->iu == ADT_IU_LOGIN || (ack->negative && ack->nak.recover)) {
        return;
    }
    if (ack->negative) {
        /* In ADT-3, a request that meets a lack of resources is to be resent (4.6.2.7.4). */
        const bool comes_again = ack->nak.reason == ADT_NAK_OUT_OF_RESOURCES &&
                                 sent->iu >= ADT_IU_COMMAND && adt_has_recovery_ack(link->revision);

        writable(slot)->complete_in = 0;
        if ((sent->part.opens && !comes_again) || sent->part.closes) {
            adt_exchange_end(link, slot, ADT_OUTCOME_REFUSED);
        }
        return;
    }
    writable(slot)->acknowledged |= sent->part.opens;
    if (sent->part.closes) {
        adt_exchange_end(link, slot, ADT_OUTCOME_COMPLETED);
    }
}
