/* The operating parameters, and each port's acknowledgement time-out period.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/parameters.h"

#include "analysis/follow/tap.h"
#include "wire/bytes.h"

enum {
    CURRENT_TIMEOUT_AT = 4
};

ADT_OWNS(adt_link_parameters_t, parameters)

void
adt_parameters_agree(adt_link_t *link, const adt_login_t *login)
{
    adt_link_parameters_t *parameters = own(link);

    if (login->baud != parameters->values.baud) {
        adt_tap_retuned(link, link->tap->searching);
    }
    parameters->known = true;
    parameters->values = *login;
    parameters->agreed = !adt_is_disordered(link); /* else it may not be the latest login */
    parameters->byte_time = link->timed && !link->tcp ? adt_line_time(login->baud, 1) : 0;
    parameters->holes = link->tap->doubts[ADT_DOUBT_HOLE];
    parameters->timeout[0] =
        adt_ack_timeout(login->baud, login->max_payload_size, login->max_ack_offset);
    parameters->timeout[1] = parameters->timeout[0];
    /* No login sets an iADT port's period anew. */
    parameters->timeout_unsure[0] &= link->tcp;
    parameters->timeout_unsure[1] &= link->tcp;
}

void
adt_parameters_take_defaults(adt_link_t *link)
{
    const bool iadt = link->tcp || (link->parameters->known && link->parameters->values.baud == 0);
    const adt_login_t defaults = {
        .baud = iadt ? 0 : ADT_DEFAULT_BAUD,
        .max_payload_size = link->revision->default_payload,
        .max_ack_offset = 1,
    };

    adt_parameters_agree(link, &defaults);
    adt_parameters_doubt(link);
}

void
adt_parameters_doubt(adt_link_t *link)
{
    own(link)->agreed = false;
    own(link)->byte_time = 0;
}

void
adt_parameters_forget(adt_link_t *link, const adt_port_t *port)
{
    own(link)->known = false;
    own(link)->values = (adt_login_t){0};
    adt_parameters_doubt(link);
    own(link)->timeout[port->side] = 0;
}

void
adt_parameters_timeout_sent(adt_link_t *link, adt_frame_t *frame)
{
    if (frame->header.payload_size < CURRENT_TIMEOUT_AT + 2 ||
        (frame->use != ADT_USE_RESPONSE && frame->use != ADT_USE_SIMPLE)) {
        return;
    }
    /* A report is about its sender, and a request for a change about its receiver. */
    const bool reports = frame->use == ADT_USE_RESPONSE;
    const uint8_t side = reports ? frame->port->side : frame->port->peer->side;
    const uint16_t current = adt_get16(frame->payload + CURRENT_TIMEOUT_AT);
    const int64_t period = current > 0 ? current * ADT_NS_PER_MS : 1;
    int64_t *least = &own(link)->least_timeout[side];

    own(link)->timeout_unsure[side] |=
        adt_is_noisy(link, ADT_NOISE_AT_TAP) || adt_is_disordered(link);
    if (reports) {
        own(link)->timeout[side] = period;
        own(link)->timeout_at[side] = link->now.position;
    } else {
        frame->sent.duration = current;
    }
    if (*least == 0 || period < *least) {
        *least = period;
    }
}

void
adt_parameters_timeout_taken(adt_link_t *link, const adt_port_t *receiver, const adt_sent_t *sent)
{
    if (sent->duration != 0) {
        own(link)->timeout[receiver->side] = sent->duration * ADT_NS_PER_MS;
        own(link)->timeout_at[receiver->side] = link->now.position;
    }
}

void
adt_parameters_timeout_missed(adt_link_t *link, const adt_port_t *receiver)
{
    own(link)->timeout_unsure[receiver->side] = true;
}

bool
adt_parameters_are_sure(const adt_link_t *link)
{
    return link->parameters->agreed && link->parameters->holes == link->tap->doubts[ADT_DOUBT_HOLE];
}
