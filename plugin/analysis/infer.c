/* Who sent a frame, in a trace that merges both wires without saying.
 *
 * Type and X_ORIGIN settle it for most frames. For the rest, the state of the link makes one port
 * the likely sender; that is enough to follow the link, but not to blame anybody.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"

static adt_port_t *
port_of(adt_link_t *link, adt_role_t role)
{
    return role == ADT_ROLE_UNKNOWN ? NULL : &link->ports[role != link->roles.first_side];
}

/* The port that passes a test, if just one does. */
static adt_port_t *
only(adt_link_t *link, bool first, bool second)
{
    return first == second ? NULL : &link->ports[second];
}

/* If both ports wait for such an answer, it goes to the one that has waited longer. */
static adt_port_t *
answerer(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_answer_t answer = adt_answer_decode(link, frame);
    const adt_sent_t *first = adt_pairing_find(link, &link->ports[0], &answer);
    const adt_sent_t *second = adt_pairing_find(link, &link->ports[1], &answer);

    if (first == NULL || second == NULL) {
        return only(link, second != NULL, first != NULL);
    }
    if (first->iu == ADT_IU_LOGIN && second->iu == ADT_IU_LOGIN) {
        return &link->ports[first->mark.serial > second->mark.serial]; /* the other is superseded */
    }
    return &link->ports[first->mark.serial < second->mark.serial];
}

static adt_port_t *
negotiator(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);

    if (slot->state == ADT_SLOT_OPEN) {
        return slot->last_sender->peer;
    }
    return frame->sent.login.accept ? NULL : port_of(link, adt_role_of_origin(&frame->header));
}

/* How strongly a port is the one with trouble over a frame number. */
static int
trouble(const adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    const adt_numbering_t *numbering = &port->numbering;
    const adt_original_t *original = &numbering->originals[number];

    if (port->episode.open && port->episode.number == number) {
        return 3;
    }
    if (!numbering->known ||
        adt_number_distance(link, number, numbering->fresh) > ADT_LARGEST_OFFSET) {
        return 0;
    }
    return number != numbering->fresh && !original->acknowledged ? 2 : 1;
}

static adt_port_t *
by_number(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_numbering_t *first = &link->ports[0].numbering;
    const adt_numbering_t *second = &link->ports[1].numbering;
    const uint8_t number = frame->header.frame_number;

    if (frame->iu == ADT_IU_RECOVERY) {
        const int lead =
            trouble(link, &link->ports[0], number) - trouble(link, &link->ports[1], number);
        return only(link, lead > 0, lead < 0);
    }
    return only(link, first->known && first->next == number,
                second->known && second->next == number);
}

/* Data goes to the port that asked for it. */
static adt_port_t *
transferrer(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_DIALOGUE, &frame->header);

    if (slot->state != ADT_SLOT_OPEN) {
        return by_number(link, frame);
    }
    const adt_flow_t *out = &slot->flows[slot->owner->side];
    const adt_flow_t *in = &slot->flows[slot->owner->peer->side];
    adt_port_t *source = out->granted > 0 ? slot->owner : in->moved > 0 ? slot->owner->peer : NULL;

    if (frame->iu == ADT_IU_DATA) {
        return source != NULL ? source : slot->owner->peer;
    }
    return source != NULL ? source->peer : by_number(link, frame);
}

static adt_port_t *
controller(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_DIALOGUE, &frame->header);
    adt_port_t *port = by_number(link, frame);

    return port != NULL
               ? port
               : port_of(link, slot->state == ADT_SLOT_OPEN ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION);
}

static adt_port_t *
likely_sender(adt_link_t *link, const adt_frame_t *frame)
{
    if (adt_iu_is_acknowledgement(frame->iu)) {
        return answerer(link, frame);
    }
    if (frame->iu == ADT_IU_LOGIN) {
        return negotiator(link, frame);
    }
    switch (adt_frame_turn(frame)) {
    case ADT_TURN_TRANSFER:
        return transferrer(link, frame);
    case ADT_TURN_CONTROL:
        return controller(link, frame);
    default:
        return by_number(link, frame);
    }
}

void
adt_infer_sender(adt_link_t *link, adt_frame_t *frame)
{
    if (link->roles.first_side == ADT_ROLE_UNKNOWN) {
        link->roles.first_side = ADT_ROLE_AUTOMATION;
    }
    adt_doubt(link);
    frame->unlabelled = true;
    frame->port = port_of(link, adt_role_shown(link, frame));
    if (frame->port == NULL) {
        frame->guessed = true;
        frame->port = likely_sender(link, frame);
    }
    if (frame->port == NULL) {
        adt_numbering_loosen(link, &link->ports[0]);
        adt_numbering_loosen(link, &link->ports[1]);
    }
}
