/* Exchanges: where they begin, what belongs to them, and how they end (7.5.13, 8.1.8, 8.2.9).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"

static adt_turn_t
timeout_turn(const adt_frame_t *frame)
{
    if (frame->header.payload_size == 0) {
        return ADT_TURN_NONE;
    }
    switch (frame->payload[0] >> 6) {
    case ADT_TIMEOUT_DISCOVER:
        return ADT_TURN_REQUEST;
    case ADT_TIMEOUT_REPORT:
        return ADT_TURN_RESPONSE;
    case ADT_TIMEOUT_REQUEST_CHANGE:
        return ADT_TURN_SIMPLE;
    default:
        return ADT_TURN_NONE;
    }
}

adt_turn_t
adt_frame_turn(const adt_frame_t *frame)
{
    switch (frame->iu) {
    case ADT_IU_LOGOUT:
    case ADT_IU_PAUSE:
    case ADT_IU_NOP:
    case ADT_IU_RESET:
    case ADT_IU_AER:
    case ADT_IU_AER_EXPANDED:
        return ADT_TURN_SIMPLE;
    case ADT_IU_COMMAND:
    case ADT_IU_COMMAND_EXPANDED:
    case ADT_IU_TASK_MANAGEMENT:
    case ADT_IU_VHF_REQUEST:
        return ADT_TURN_REQUEST;
    case ADT_IU_RESPONSE:
    case ADT_IU_VHF_DATA:
        return ADT_TURN_RESPONSE;
    case ADT_IU_AER_CONTROL:
    case ADT_IU_AER_EXPANDED_CONTROL:
        return ADT_TURN_CONTROL;
    case ADT_IU_TRANSFER_READY:
    case ADT_IU_DATA:
        return ADT_TURN_TRANSFER;
    case ADT_IU_TIMEOUT:
        return timeout_turn(frame);
    default:
        return ADT_TURN_NONE;
    }
}

adt_slot_t *
adt_slot(adt_link_t *link, adt_kind_t kind, const adt_header_t *header)
{
    return &link->slots[kind][header->x_origin][header->exchange_id];
}

adt_slot_t *
adt_part_slot(const adt_part_t *part)
{
    return part->slot != NULL && part->slot->index == part->index ? part->slot : NULL;
}

static bool
is_live(const adt_slot_t *slot)
{
    return slot->state == ADT_SLOT_OPEN || slot->state == ADT_SLOT_ANSWERED;
}

void
adt_exchange_end(adt_link_t *link, adt_slot_t *slot, adt_outcome_t outcome)
{
    adt_facts_t *facts = link->facts;

    if (!is_live(slot)) {
        return;
    }
    if (facts->ending_count < ADT_MAX_ENDINGS) {
        facts->endings[facts->ending_count++] = (adt_ending_t){slot->index, outcome};
    }
    slot->ended = link->now.serial;
    slot->state = outcome != ADT_OUTCOME_COMPLETED ? ADT_SLOT_ABORTED
                  : slot->complete                 ? ADT_SLOT_FREE
                                                   : ADT_SLOT_UNKNOWN;
}

void
adt_exchange_end_all(adt_link_t *link, adt_kind_t kind, adt_outcome_t outcome)
{
    for (size_t origin = 0; origin < 2; origin++) {
        for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
            adt_exchange_end(link, &link->slots[kind][origin][id], outcome);
        }
    }
}

void
adt_exchange_join(adt_frame_t *frame, adt_slot_t *slot)
{
    frame->sent.part = (adt_part_t){
        .slot = slot,
        .index = slot->index,
        .request = slot->has_request ? slot->opened.id : 0,
    };
}

void
adt_exchange_open(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot, bool is_request)
{
    /* If the older exchange is still open, its response may yet come, and look like one too many.
     */
    const bool overlaps = slot->state == ADT_SLOT_OPEN;

    /* The ID is back in use, so a response must have been acknowledged. */
    adt_exchange_end(
        link, slot, slot->state == ADT_SLOT_ANSWERED ? ADT_OUTCOME_COMPLETED : ADT_OUTCOME_UNKNOWN);
    /* After an exchange without a request, this may be that request, resent and discarded. */
    const bool follows_headless = slot->opened.id != 0 && !slot->has_request;

    *slot = (adt_slot_t){
        .state = ADT_SLOT_OPEN,
        .index = link->analysis->exchange_count++,
        .iu = frame->iu,
        .owner = is_request ? frame->port : frame->port->peer,
        .opened = link->now,
        .has_request = is_request,
        .complete = is_request && !overlaps && !follows_headless && !frame->sent.blamed &&
                    adt_trusted(link, ADT_TRUST_RECENT) && frame->port->numbering.sure &&
                    frame->port->peer->numbering.sure,
    };
    adt_exchange_join(frame, slot);
    frame->sent.part.opens = is_request;
    link->facts->opens_exchange = is_request;
}

void
adt_exchange_respond(adt_link_t *link, const adt_slot_t *slot)
{
    link->facts->is_response = true;
    link->facts->response_time = slot->has_request ? adt_since(link, &slot->opened) : ADT_NO_TIME;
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

/* The response and its ACK may both have escaped the tap, which the peer's numbering would show.
 * A drive need not answer the exchanges that it does not support. */
static void
suspect_reuse(adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const bool must_be_answered =
        slot->iu >> 4 == ADT_PROTOCOL_SCSI || slot->iu == ADT_IU_VHF_REQUEST;
    const adt_charge_t charge = {ADT_RULE_EXCHANGE_ID_IN_USE, frame->port, ADT_TRUST_RECENT,
                                 ADT_PROOF_PEER_NUMBER |
                                     (adt_trusted(link, ADT_TRUST_LASTING) ? ADT_PROOF_NAK : 0U),
                                 ADT_REASON(INVALID_EXCHANGE)};

    if (slot->state == ADT_SLOT_OPEN && slot->complete && slot->acknowledged && !slot->managed &&
        must_be_answered) {
        adt_suspect(link, &charge, "%s with exchange ID %u, which an unanswered %s still holds",
                    adt_iu_name(frame->iu), frame->header.exchange_id, adt_iu_name(slot->iu));
    }
}

/* A port with all eight IDs in use must still be able to log out, so only a refusal counts. */
static void
suspect_sharing(adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_charge_t charge = {ADT_RULE_EXCHANGE_ID_IN_USE, frame->port, ADT_TRUST_LASTING,
                                 ADT_PROOF_NAK | ADT_CLEARED_BY_ACK, ADT_REASON(INVALID_EXCHANGE)};

    if (slot->complete && slot->acknowledged && !slot->managed && slot->owner == frame->port) {
        adt_suspect(link, &charge, "%s with exchange ID %u, which an unanswered %s still holds",
                    adt_iu_name(frame->iu), frame->header.exchange_id, adt_iu_name(slot->iu));
    }
}

static void
take_request(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot)
{
    const int64_t age = adt_since(link, &slot->opened);
    const bool is_late =
        frame->port->pairing.early_count > 0 && age != ADT_NO_TIME && age <= ADT_SKEW;
    const bool fills_in = frame->sent.recovery != ADT_NO_INDEX && is_live(slot);

    if ((is_late || fills_in) && !slot->has_request && belongs(frame, slot)) {
        /* The tap has put the request after its response, or missed its first transmission. */
        adt_doubt(link);
        slot->has_request = true;
        slot->opened = link->now;
        slot->iu = frame->iu;
        slot->owner = frame->port;
        adt_exchange_join(frame, slot);
        frame->sent.part.opens = true;
        link->facts->opens_exchange = true;
    } else if (frame->iu == ADT_IU_TIMEOUT && slot->iu == ADT_IU_TIMEOUT &&
               slot->state == ADT_SLOT_OPEN) {
        adt_exchange_join(frame, slot); /* 4.11.2.4 */
    } else {
        suspect_reuse(link, frame, slot);
        adt_exchange_open(link, frame, slot, true);
    }
    adt_task_request(link, frame, slot);
}

/* The request and its ACK may both have escaped the tap, which the peer's numbering would show. */
static void
suspect_stray(adt_link_t *link, const adt_frame_t *frame, const adt_slot_t *slot)
{
    const adt_charge_t charge = {ADT_RULE_NO_SUCH_EXCHANGE, frame->port, ADT_TRUST_RECENT,
                                 ADT_PROOF_PEER_NUMBER | ADT_PROOF_NAK,
                                 ADT_REASON(INVALID_EXCHANGE)};
    /* Transfers from the initiator may cross the response that ends their command. */
    const bool may_cross = slot->owner == frame->port && slot->responded != 0;
    /* If the ID is in use, it is for an exchange of another kind. */
    const bool is_over = slot->state == ADT_SLOT_FREE || (is_live(slot) && slot->complete);

    if (is_over && !may_cross && frame->iu != ADT_IU_TIMEOUT && !frame->sent.blamed) {
        adt_suspect(link, &charge, "%s in exchange ID %u of %s, which is not open",
                    adt_iu_name(frame->iu), frame->header.exchange_id,
                    frame->header.x_origin ? "the drive" : "the automation device");
    }
}

static void
take_follower(adt_link_t *link, adt_frame_t *frame, adt_slot_t *slot, bool is_response)
{
    const bool crosses_end = slot->owner == frame->port && slot->responded != 0 && !is_response;

    /* If frames have gone missing since the end, a new request may be among them. */
    const bool is_same =
        belongs(frame, slot) &&
        link->missing_serial <= (slot->ended > slot->responded ? slot->ended : slot->responded);

    /* A recovery can bring data that the tap missed before the response. */
    const bool fills_in = slot->state == ADT_SLOT_ANSWERED && !is_response &&
                          belongs(frame, slot) && frame->sent.recovery != ADT_NO_INDEX;
    const bool straggles = is_same && (slot->state == ADT_SLOT_ABORTED || crosses_end) &&
                           !(is_response && slot->responded != 0);

    if (fills_in || straggles) {
        adt_exchange_join(frame, slot);
    } else if (slot->state == ADT_SLOT_OPEN && belongs(frame, slot)) {
        adt_exchange_join(frame, slot);
        adt_task_continue(link, frame, slot);
    } else {
        suspect_stray(link, frame, slot);
        adt_exchange_open(link, frame, slot, false);
        if (!is_response &&
            adt_port_role(link, frame->port) == adt_role_of_origin(&frame->header)) {
            slot->owner = frame->port;
        }
    }
    if (!is_response) {
        return;
    }
    adt_exchange_respond(link, slot);
    slot->responded = link->now.serial;
    frame->sent.part.closes = true;
    if (slot->state == ADT_SLOT_OPEN) {
        slot->state = ADT_SLOT_ANSWERED;
    }
    /* A response that the tap delivers late may be what freed an ID. */
    const adt_mark_t *reuse = adt_suspected(frame->port->peer, ADT_RULE_EXCHANGE_ID_IN_USE);
    if (reuse != NULL && (reuse->id == slot->opened.id || slot->is_function) &&
        adt_since(link, reuse) <= ADT_SKEW) {
        adt_acquit(frame->port->peer, ADT_RULE_EXCHANGE_ID_IN_USE);
    }
}

bool
adt_exchange_is_unasked(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_turn_t turn = adt_frame_turn(frame);

    return (turn == ADT_TURN_RESPONSE || turn == ADT_TURN_TRANSFER || turn == ADT_TURN_CONTROL) &&
           adt_slot(link, ADT_KIND_DIALOGUE, &frame->header)->state != ADT_SLOT_OPEN;
}

/* 4.11.2.4 */
static void
supersede_discovery(adt_link_t *link, const adt_frame_t *frame)
{
    for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
        adt_slot_t *slot = &link->slots[ADT_KIND_DIALOGUE][frame->header.x_origin][id];

        if (id != frame->header.exchange_id && slot->iu == ADT_IU_TIMEOUT &&
            slot->state == ADT_SLOT_OPEN) {
            adt_exchange_end(link, slot, ADT_OUTCOME_SUPERSEDED);
        }
    }
}

void
adt_exchange_sent(adt_link_t *link, adt_frame_t *frame)
{
    adt_slot_t *slot = adt_slot(link, ADT_KIND_DIALOGUE, &frame->header);
    adt_turn_t turn = frame->misplaced ? ADT_TURN_NONE : adt_frame_turn(frame);

    if (turn == ADT_TURN_CONTROL) {
        const adt_role_t role = adt_port_role(link, frame->port);
        const bool answers = slot->state == ADT_SLOT_OPEN && slot->owner == frame->port->peer;

        turn = (link->roles.confidence > 0 || frame->unlabelled ? role == ADT_ROLE_DRIVE : answers)
                   ? ADT_TURN_RESPONSE
                   : ADT_TURN_REQUEST;
    }
    if (frame->iu == ADT_IU_TIMEOUT && (turn == ADT_TURN_REQUEST || turn == ADT_TURN_SIMPLE)) {
        supersede_discovery(link, frame);
    }
    switch (turn) {
    case ADT_TURN_SIMPLE:
        if (slot->state == ADT_SLOT_OPEN) {
            suspect_sharing(link, frame, slot);
        }
        adt_exchange_open(link, frame, adt_slot(link, ADT_KIND_SIMPLE, &frame->header), true);
        frame->sent.part.closes = true;
        break;
    case ADT_TURN_REQUEST:
        take_request(link, frame, slot);
        break;
    case ADT_TURN_RESPONSE:
    case ADT_TURN_TRANSFER:
        take_follower(link, frame, slot, turn == ADT_TURN_RESPONSE);
        break;
    default:
        break;
    }
}

void
adt_exchange_answered(adt_link_t *link, const adt_sent_t *sent, const adt_answer_t *answer)
{
    adt_slot_t *slot = adt_part_slot(&sent->part);

    if (slot == NULL || sent->iu == ADT_IU_LOGIN || (answer->negative && answer->nak.recover)) {
        return;
    }
    if (answer->negative) {
        /* In ADT-3, a request that meets a lack of resources is to be resent (4.6.2.7.4). */
        const bool comes_again = answer->nak.reason == ADT_NAK_OUT_OF_RESOURCES &&
                                 sent->iu >= ADT_IU_COMMAND && adt_has_recovery_ack(link->revision);

        slot->complete = false;
        if ((sent->part.opens && !comes_again) || sent->part.closes) {
            adt_exchange_end(link, slot, ADT_OUTCOME_REFUSED);
        }
        return;
    }
    slot->acknowledged |= sent->part.opens;
    if (sent->part.closes) {
        adt_exchange_end(link, slot, ADT_OUTCOME_COMPLETED);
    }
}
