/* Links, and the way of a frame through the stages of the analysis.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdlib.h>

#include "analysis/stages.h"

adt_analysis_t *
adt_analysis_new(const adt_revision_t *revision)
{
    adt_analysis_t *analysis = calloc(1, sizeof *analysis);

    if (analysis != NULL) {
        analysis->revision = revision;
    }
    return analysis;
}

void
adt_analysis_free(adt_analysis_t *analysis)
{
    while (analysis != NULL && analysis->links != NULL) {
        adt_link_t *link = analysis->links;
        analysis->links = link->next;
        free(link);
    }
    free(analysis);
}

adt_link_t *
adt_link_new(adt_analysis_t *analysis, bool tcp)
{
    adt_link_t *link = calloc(1, sizeof *link);

    if (link == NULL) {
        return NULL;
    }
    link->analysis = analysis;
    link->revision = analysis->revision;
    link->next = analysis->links;
    link->index = analysis->link_count++;
    link->tcp = tcp;
    link->wraps_to_zero = link->revision->wrap == ADT_WRAP_TO_ZERO;
    analysis->links = link;

    for (uint8_t side = 0; side < 2; side++) {
        adt_port_t *port = &link->ports[side];
        port->side = side;
        port->peer = &link->ports[1 - side];
        port->state.expected = ADT_NO_COUNTER;
        port->accepted = ADT_NO_INDEX;
        port->negotiating = ADT_NO_INDEX;
    }
    return link;
}

uint32_t
adt_link_index(const adt_link_t *link)
{
    return link->index;
}

/* Starts on a sighting, and returns the port that the tap heard it from, if it says. */
static adt_port_t *
begin(adt_link_t *link, const adt_sighting_t *sighting, adt_facts_t *facts)
{
    /* A damaged file can hold any time. Keep differences between times from overflowing. */
    const int64_t time = sighting->time < 0 || sighting->time > INT64_MAX / 2 ? 0 : sighting->time;

    adt_facts_clear(facts);
    link->facts = facts;
    link->now = (adt_mark_t){sighting->id, link->now.serial + 1, time};
    link->timed = !sighting->untimed;
    link->tap_baud = sighting->baud;
    adt_session_tick(link);

    if (sighting->end != ADT_END_NONE) {
        return &link->ports[sighting->end == ADT_END_SERVER];
    }
    if (sighting->sender == ADT_ROLE_UNKNOWN) {
        return NULL;
    }
    if (link->roles.first_side == ADT_ROLE_UNKNOWN) {
        link->roles.first_side = ADT_ROLE_AUTOMATION;
    }
    return &link->ports[sighting->sender == ADT_ROLE_DRIVE];
}

static void
finish(adt_link_t *link, const adt_sighting_t *sighting, const adt_port_t *sender)
{
    adt_facts_t *facts = link->facts;

    if (sender != NULL) {
        facts->sender = adt_port_role(link, sender);
        facts->sender_inferred =
            facts->sender != ADT_ROLE_UNKNOWN && facts->sender != sighting->sender;
    }
    facts->parameters = link->parameters;
    for (size_t side = 0; side < 2; side++) {
        const adt_port_t *port = &link->ports[side];
        const size_t at = link->roles.first_side == ADT_ROLE_DRIVE ? 1 - side : side;

        facts->ports[at] = port->state;
        facts->ports[at].next_to_send =
            port->numbering.known ? port->numbering.next : ADT_NO_COUNTER;
        facts->ports[at].unacknowledged = adt_pairing_outstanding(port);
        facts->parameters.timeout_ms[at] =
            (uint32_t)((port->timeout + ADT_NS_PER_MS / 2) / ADT_NS_PER_MS);
    }
    if (link->roles.first_side == ADT_ROLE_UNKNOWN) {
        /* Until the roles are known, no state can be put down to either. */
        const adt_port_facts_t unknown = {.next_to_send = ADT_NO_COUNTER,
                                          .expected = ADT_NO_COUNTER};
        facts->ports[0] = unknown;
        facts->ports[1] = unknown;
    }
}

/* Any frame but an acknowledgement. */
static void
follow_frame(adt_link_t *link, adt_frame_t *frame)
{
    adt_facts_t *facts = link->facts;

    adt_recovery_sent(link, frame);
    adt_numbering_sent(link, frame);
    if (facts->retransmission_of == 0) {
        adt_roles_sent(link, frame);
        adt_form_sent(link, frame);
        adt_session_sent(link, frame);
        adt_exchange_sent(link, frame);
    }
    adt_flow_sent(link, frame);
    frame->sent.blamed |= link->blame_serial == link->now.serial;
    adt_numbering_remember(frame);

    if (frame->sent.part.slot != NULL) {
        facts->exchange = frame->sent.part.index;
        facts->request = frame->sent.part.opens ? 0 : frame->sent.part.request;
    }
    facts->recovery = frame->sent.recovery;
    adt_pairing_sent(link, frame->port, &frame->sent);
}

static adt_frame_t
decode(const adt_link_t *link, const uint8_t *bytes, adt_port_t *port)
{
    adt_frame_t frame = {
        .header = adt_header_decode(bytes),
        .payload = bytes + ADT_HEADER_SIZE,
        .port = port,
    };

    frame.iu = adt_iu(link->revision, &frame.header);
    frame.sent.mark = link->now;
    frame.sent.iu = frame.iu;
    frame.sent.number = frame.header.frame_number;
    frame.sent.recovery = ADT_NO_INDEX;
    frame.has_login =
        frame.iu == ADT_IU_LOGIN && adt_login_decode(link->revision, frame.payload,
                                                     frame.header.payload_size, &frame.sent.login);
    return frame;
}

/* Returns the sender, if there is any telling. */
static adt_port_t *
follow_intact(adt_link_t *link, const uint8_t *bytes, adt_port_t *port)
{
    adt_frame_t frame = decode(link, bytes, port);

    link->searching = false;
    link->rate_reported = false;
    link->proven_baud = link->tap_baud;
    adt_dialect_sent(link, &frame);
    if (frame.port == NULL) {
        adt_infer_sender(link, &frame);
    }
    if (frame.port == NULL) {
        adt_form_sent(link, &frame);
        return NULL;
    }

    frame.port->frames++;
    if (adt_iu_is_acknowledgement(frame.iu)) {
        adt_form_sent(link, &frame);
        adt_session_sent(link, &frame);
        adt_pairing_answer(link, &frame);
    } else {
        follow_frame(link, &frame);
    }
    adt_findings_ripen(link, &frame);
    return frame.port;
}

void
adt_link_frame(adt_link_t *link, const adt_sighting_t *sighting, const uint8_t *frame,
               size_t length, uint16_t damage, adt_facts_t *facts)
{
    adt_port_t *port = begin(link, sighting, facts);

    /* The flags may come from a file, and a payload is read only as far as it really goes. */
    if (damage == 0 && (length < ADT_MIN_FRAME ||
                        length - ADT_MIN_FRAME != adt_header_decode(frame).payload_size)) {
        damage = adt_frame_check(frame, length);
    }
    if (damage != 0) {
        adt_line_damaged(link, port, frame, length, damage);
    } else {
        port = follow_intact(link, frame, port);
    }
    if (port != NULL) {
        port->heard_serial = link->now.serial;
    }
    finish(link, sighting, port);
}

void
adt_link_stray(adt_link_t *link, const adt_sighting_t *sighting, const uint8_t *bytes,
               size_t length, adt_facts_t *facts)
{
    adt_port_t *port = begin(link, sighting, facts);

    adt_line_stray(link, port, bytes, length);
    if (port != NULL) {
        port->heard_serial = link->now.serial;
    }
    finish(link, sighting, port);
}

void
adt_link_event(adt_link_t *link, const adt_sighting_t *sighting, const adt_event_t *event,
               adt_facts_t *facts)
{
    const adt_port_t *port = begin(link, sighting, facts);

    adt_line_event(link, event);
    adt_connection_event(link, port, event);
    finish(link, sighting, port);
}
