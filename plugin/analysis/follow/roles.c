/* Which port is which device.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/follow/roles.h"

#include "analysis/follow/connection.h"
#include "analysis/follow/exchange.h"
#include "analysis/follow/pairing.h"
#include "analysis/follow/tap.h"

enum {
    CERTAIN = 2, /* this many frames settle the roles, so that one against them is wrong */
    CONTRARY_LOGINS = 2,
};

ADT_OWNS(adt_roles_t, roles)

/* The only device that may send the IU in this revision. */
static adt_role_t
role_by_type(const adt_link_t *link, adt_iu_t iu)
{
    if ((iu == ADT_IU_PAUSE && !link->revision->drive_may_pause) ||
        (iu == ADT_IU_LOGOUT && !link->revision->drive_may_log_out)) {
        return ADT_ROLE_AUTOMATION;
    }
    return adt_iu_sole_sender(iu);
}

static adt_role_t
role_by_origin(const adt_frame_t *frame)
{
    return adt_sender_by_origin(frame->use, adt_originator(&frame->header));
}

adt_role_t
adt_role_shown(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_role_t by_type = role_by_type(link, frame->iu);
    const adt_role_t by_origin = role_by_origin(frame);

    return by_type == ADT_ROLE_UNKNOWN || by_type == by_origin ? by_origin : ADT_ROLE_UNKNOWN;
}

void
adt_roles_presume(adt_link_t *link)
{
    if (link->roles->first_side == ADT_ROLE_UNKNOWN) {
        own(link)->first_side = ADT_ROLE_AUTOMATION;
    }
}

void
adt_roles_doubt(adt_link_t *link)
{
    own(link)->confidence = 0;
}

/* During a hole in the capture, somebody may have moved the wires. */
static bool
is_certain(const adt_link_t *link)
{
    return link->roles->confidence == CERTAIN &&
           link->roles->holes == link->tap->doubts[ADT_DOUBT_HOLE];
}

static void
set_confidence(adt_link_t *link, uint8_t confidence)
{
    own(link)->confidence = confidence;
    own(link)->holes = link->tap->doubts[ADT_DOUBT_HOLE];
    own(link)->contrary_logins = 0;
}

static void
assign(adt_link_t *link, const adt_port_t *port, adt_role_t role, uint8_t confidence)
{
    adt_roles_t *roles = own(link);

    roles->first_side = port->side == 0 ? role : adt_role_peer(role);
    roles->contested = false;
    roles->typed = false;
    set_confidence(link, confidence);
    ADT_OBSERVE(link, ADT_SAW_ROLES_ASSIGNED);
    if (!link->tcp && !roles->was_swapped && roles->first_side == ADT_ROLE_DRIVE) {
        roles->was_swapped = true;
        ADT_OBSERVE(link, ADT_SAW_WIRES_SWAPPED);
    }
}

/* A login that seems to open an exchange may be a reply whose opener the tap missed. */
static void
take_login(adt_link_t *link, const adt_frame_t *frame)
{
    adt_roles_t *roles = own(link);
    const adt_role_t origin = adt_originator(&frame->header);
    const adt_role_t role = adt_role_of(link, frame->port);
    /* A reply follows its sender's ACK. */
    const bool may_be_reply = frame->port->peer->pairing->early_count > 0;

    if (!frame->has_login || frame->sent.login.accept || roles->confidence > 0 ||
        adt_slot(link, ADT_KIND_LOGIN, &frame->header)->state == ADT_SLOT_OPEN) {
        return;
    }
    if (role == ADT_ROLE_UNKNOWN) {
        const bool first = link->connection->from_start && adt_trusted(link, ADT_TRUST_LASTING);
        assign(link, frame->port, may_be_reply ? adt_role_peer(origin) : origin,
               first ? CERTAIN : 0);
    } else if (may_be_reply) {
        return;
    } else if (role == origin && roles->contrary_logins > 0) {
        adt_tap_doubt(link, ADT_DOUBT_FLAW); /* one of the two was a reply */
    } else if (role == origin) {
        set_confidence(link, adt_trusted(link, ADT_TRUST_RECENT) ? 1 : 0);
    } else if (++roles->contrary_logins == CONTRARY_LOGINS) {
        assign(link, frame->port, origin, 0);
    }
}

/* A port that answers a request with its X_ORIGIN is not the one at fault if that was wrong. */
static bool
echoes_request(const adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_REQUEST, &frame->header);

    return frame->use == ADT_USE_RESPONSE && slot->has_request &&
           slot->owner == frame->port->peer && slot->responded_at == 0;
}

/* A port that has X_ORIGIN the wrong way round looks like the other device, until it sends a type
 * of frame that the other may not. Only the tap's labels or such a type can rule that out. */
static bool
rests_on_origin(const adt_link_t *link)
{
    return !link->roles->typed && (link->tcp || link->roles->first_side == ADT_ROLE_DRIVE);
}

/* A frame goes against the roles. Unless it is `certain` to be wrong, they may be. */
static void
take_contrary(adt_link_t *link, adt_frame_t *frame, bool certain)
{
    adt_roles_t *roles = own(link);
    const adt_role_t by_type = role_by_type(link, frame->iu);
    const bool against_type =
        by_type != ADT_ROLE_UNKNOWN && by_type != adt_role_of(link, frame->port);

    roles->in_question |= against_type && rests_on_origin(link);
    roles->contested |= !certain;

    const bool wrong_device = against_type && !roles->in_question;
    ADT_OBSERVE(link, wrong_device ? ADT_SAW_WRONG_DEVICE : ADT_SAW_WRONG_ORIGIN,
                .port = frame->port, .frame = frame, .certain = certain);
    frame->wrong_device = wrong_device && certain;
}

static void
confirm(adt_link_t *link, bool by_type)
{
    adt_roles_t *roles = own(link);

    if (!roles->typed && by_type) {
        roles->typed = true;
        roles->in_question = false;
    }
    set_confidence(link, roles->confidence == 0 ? 1 : CERTAIN);
    if (roles->contested) {
        roles->contested = false;
        ADT_OBSERVE(link, ADT_SAW_ROLES_CONFIRMED);
    }
}

void
adt_roles_sent(adt_link_t *link, adt_frame_t *frame)
{
    const adt_roles_t *roles = link->roles;
    const adt_role_t role = adt_role_of(link, frame->port);
    const adt_role_t shown = adt_role_shown(link, frame);
    const bool by_type = frame->header.protocol == ADT_PROTOCOL_FAST_ACCESS;

    if (frame->iu == ADT_IU_LOGIN) {
        take_login(link, frame);
        return;
    }
    /* A port may report its time-out unasked, in an exchange of its own (4.11.2.1). */
    if (role_by_origin(frame) == ADT_ROLE_UNKNOWN ||
        (frame->iu == ADT_IU_TIMEOUT && adt_exchange_is_unasked(link, frame))) {
        return;
    }
    if (shown == ADT_ROLE_UNKNOWN) {
        /* Its type and its X_ORIGIN disagree, so it is wrong whichever device sent it. */
        if (role != ADT_ROLE_UNKNOWN && !echoes_request(link, frame)) {
            take_contrary(link, frame, true);
        }
    } else if (shown == role) {
        confirm(link, by_type);
    } else if (roles->confidence > 0 && echoes_request(link, frame)) {
        return;
    } else if (roles->confidence == 0 || roles->contested || (by_type && rests_on_origin(link))) {
        assign(link, frame->port, shown, 0);
        confirm(link, by_type);
    } else {
        take_contrary(link, frame, is_certain(link));
    }
}
