/* Who sent a frame, in a trace that merges both wires without saying.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/infer.h"

#include "analysis/follow/exchange.h"
#include "analysis/follow/numbering.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/recovery.h"
#include "analysis/follow/roles.h"
#include "analysis/follow/tap.h"
#include "analysis/follow/task.h"

ADT_OWNS(adt_wires_t, wires)

void
adt_infer_mixture(adt_link_t *link, adt_frame_t *frame)
{
    const adt_summary_t summary = adt_summary(link->revision, frame->payload - ADT_HEADER_SIZE);

    if (link->tcp || !adt_mixture_add(&own(link)->mixture, &summary)) {
        return;
    }
    own(link)->mixed = frame->port->side == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
    ADT_OBSERVE(link, ADT_SAW_BOTH_DIRECTIONS, .port = frame->port);
    /* All that was heard so far has been put down to one port. */
    adt_tap_doubt(link, ADT_DOUBT_HOLE);
    adt_numbering_doubt(link, NULL);
    adt_pairing_abandon(link, frame->port);
    frame->port = NULL;
}

static const adt_port_t *
port_of(const adt_link_t *link, adt_role_t role)
{
    return role == ADT_ROLE_UNKNOWN ? NULL : &link->ports[role != link->roles->first_side];
}

/* The port that passes a test, if just one does. */
static const adt_port_t *
only(const adt_link_t *link, bool first, bool second)
{
    return first == second ? NULL : &link->ports[second];
}

/* If both ports wait for such an acknowledgement, it goes to the one that has waited longer. */
static const adt_port_t *
acknowledger(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_ack_t ack = adt_ack_decode(link, frame);
    const adt_sent_t *first = adt_best_fit(link, &link->ports[0], &ack);
    const adt_sent_t *second = adt_best_fit(link, &link->ports[1], &ack);

    if (first == NULL || second == NULL) {
        return only(link, second != NULL, first != NULL);
    }
    if (first->iu == ADT_IU_LOGIN && second->iu == ADT_IU_LOGIN) {
        /* The older login is superseded. */
        return &link->ports[first->mark.position > second->mark.position];
    }
    return &link->ports[first->mark.position < second->mark.position];
}

static const adt_port_t *
login_sender(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);

    if (slot->state == ADT_SLOT_OPEN) {
        return slot->last_sender->peer;
    }
    return frame->sent.login.accept ? NULL : port_of(link, adt_originator(&frame->header));
}

/* How strongly a port is the one with trouble over a frame number. */
static int
trouble(const adt_link_t *link, const adt_port_t *port, uint8_t number)
{
    const adt_numbering_t *numbering = port->numbering;
    const adt_original_t *original = &numbering->originals[number];

    if (port->recovery->open && port->recovery->number == number) {
        return 3;
    }
    if (!numbering->known ||
        adt_number_distance(link, number, numbering->next_new) > ADT_LARGEST_OFFSET) {
        return 0;
    }
    return number != numbering->next_new && !original->acknowledged ? 2 : 1;
}

static const adt_port_t *
by_number(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_numbering_t *first = link->ports[0].numbering;
    const adt_numbering_t *second = link->ports[1].numbering;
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
static const adt_port_t *
transfer_sender(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_REQUEST, &frame->header);

    if (slot->state != ADT_SLOT_OPEN) {
        return by_number(link, frame);
    }
    const adt_transfer_t *out = &adt_task(link, &frame->header)->transfers[slot->owner->side];
    const adt_transfer_t *in = &adt_task(link, &frame->header)->transfers[slot->owner->peer->side];
    const adt_port_t *source = out->asked > 0  ? slot->owner
                               : in->moved > 0 ? slot->owner->peer
                                               : NULL;

    if (frame->iu == ADT_IU_DATA) {
        return source != NULL ? source : slot->owner->peer;
    }
    return source != NULL ? source->peer : by_number(link, frame);
}

static const adt_port_t *
control_sender(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_REQUEST, &frame->header);
    const adt_port_t *port = by_number(link, frame);

    return port != NULL
               ? port
               : port_of(link, slot->state == ADT_SLOT_OPEN ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION);
}

static const adt_port_t *
likely_sender(const adt_link_t *link, const adt_frame_t *frame)
{
    if (adt_iu_is_acknowledgement(frame->iu)) {
        return acknowledger(link, frame);
    }
    if (frame->iu == ADT_IU_LOGIN) {
        return login_sender(link, frame);
    }
    switch (frame->use) {
    case ADT_USE_TRANSFER:
        return transfer_sender(link, frame);
    case ADT_USE_CONTROL:
        return control_sender(link, frame);
    default:
        return by_number(link, frame);
    }
}

void
adt_infer_sender(adt_link_t *link, adt_frame_t *frame)
{
    adt_roles_presume(link);
    adt_tap_doubt(link, ADT_DOUBT_FLAW);
    frame->unlabelled = true;
    frame->port = port_of(link, adt_role_shown(link, frame));
    if (frame->port == NULL) {
        frame->guessed = true;
        frame->port = likely_sender(link, frame);
    }
    if (frame->port == NULL) {
        adt_numbering_doubt(link, NULL);
    }
}
