/* Which port is which device, and the rules that depend on it.
 *
 * A serial tap labels its wires, and may have them the wrong way round. On TCP there are no labels.
 * Either way the frames have the last word: many IUs come from one kind of device only, and
 * X_ORIGIN says who began an exchange.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/stages.h"

enum {
    CERTAIN = 2, /* this many frames settle the roles, so that one against them is a violation */
    CONTRARY_LOGINS = 2,
};

static const struct {
    adt_iu_t iu;
    adt_role_t sender;
    adt_rule_id_t rule;
} one_sided[] = {
    {ADT_IU_VHF_REQUEST, ADT_ROLE_AUTOMATION, ADT_RULE_VHF_REQUEST_BY_DRIVE},
    {ADT_IU_VHF_DATA, ADT_ROLE_DRIVE, ADT_RULE_VHF_DATA_BY_AUTOMATION},
    {ADT_IU_AER, ADT_ROLE_DRIVE, ADT_RULE_AER_BY_AUTOMATION},
    {ADT_IU_AER_EXPANDED, ADT_ROLE_DRIVE, ADT_RULE_AER_BY_AUTOMATION},
    {ADT_IU_PAUSE, ADT_ROLE_AUTOMATION, ADT_RULE_PAUSE_BY_DRIVE},
    {ADT_IU_RESET, ADT_ROLE_AUTOMATION, ADT_RULE_RESET_BY_DRIVE},
    {ADT_IU_LOGOUT, ADT_ROLE_AUTOMATION, ADT_RULE_LOGOUT_BY_DRIVE},
};

/* The only device that may send the IU, and the rule that says so. */
static adt_role_t
role_by_type(const adt_link_t *link, adt_iu_t iu, adt_rule_id_t *rule)
{
    for (size_t i = 0; i < sizeof one_sided / sizeof one_sided[0]; i++) {
        if (one_sided[i].iu == iu && adt_rule_applies(one_sided[i].rule, link->revision)) {
            *rule = one_sided[i].rule;
            return one_sided[i].sender;
        }
    }
    return ADT_ROLE_UNKNOWN;
}

adt_role_t
adt_role_of_origin(const adt_header_t *header)
{
    return header->x_origin ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
}

/* The sender, going by X_ORIGIN and by which end of an exchange sends such a frame. */
static adt_role_t
role_by_origin(const adt_frame_t *frame)
{
    switch (adt_frame_turn(frame)) {
    case ADT_TURN_REQUEST:
    case ADT_TURN_SIMPLE:
        return adt_role_of_origin(&frame->header);
    case ADT_TURN_RESPONSE:
        return adt_role_peer(adt_role_of_origin(&frame->header));
    default:
        return ADT_ROLE_UNKNOWN;
    }
}

adt_role_t
adt_role_shown(const adt_link_t *link, const adt_frame_t *frame)
{
    adt_rule_id_t rule;
    const adt_role_t by_type = role_by_type(link, frame->iu, &rule);
    const adt_role_t by_origin = role_by_origin(frame);

    return by_type == ADT_ROLE_UNKNOWN || by_type == by_origin ? by_origin : ADT_ROLE_UNKNOWN;
}

static void
assign(adt_link_t *link, const adt_port_t *port, adt_role_t role, uint8_t confidence)
{
    adt_roles_t *roles = &link->roles;

    roles->first_side = port->side == 0 ? role : adt_role_peer(role);
    roles->confidence = confidence;
    roles->contrary_logins = 0;
    roles->contested = false;
    roles->typed = false;
    adt_acquit_all(link);
    if (!link->tcp && !roles->swap_reported && roles->first_side == ADT_ROLE_DRIVE) {
        roles->swap_reported = true;
        adt_report(link, ADT_RULE_WIRES_SWAPPED, 0,
                   "the wire labelled Automation carries the drive's frames; senders are put right "
                   "from here on");
    }
}

/* A login that seems to open an exchange may be a reply whose opener the tap missed. */
static void
weigh_login(adt_link_t *link, const adt_frame_t *frame)
{
    adt_roles_t *roles = &link->roles;
    const adt_role_t origin = adt_role_of_origin(&frame->header);
    const adt_role_t role = adt_port_role(link, frame->port);
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_LOGIN, &frame->header);

    if (!frame->has_login || frame->sent.login.accept || slot->state == ADT_SLOT_OPEN ||
        roles->confidence > 0) {
        return;
    }
    /* A reply follows its sender's ACK. */
    const adt_pairing_t *theirs = &frame->port->peer->pairing;
    const bool may_be_reply = theirs->early_count > 0;

    if (role == ADT_ROLE_UNKNOWN) {
        const bool first = link->from_start && adt_trusted(link, ADT_TRUST_LASTING);
        assign(link, frame->port, may_be_reply ? adt_role_peer(origin) : origin,
               first ? CERTAIN : 0);
    } else if (may_be_reply) {
        return;
    } else if (role == origin && roles->contrary_logins > 0) {
        adt_doubt(link); /* one of the two was a reply */
    } else if (role == origin) {
        roles->confidence = adt_trusted(link, ADT_TRUST_RECENT) ? 1 : 0;
    } else if (++roles->contrary_logins == CONTRARY_LOGINS) {
        assign(link, frame->port, origin, 0);
    }
}

/* A port that answers a request with its X_ORIGIN is not the one at fault if that was wrong. */
static bool
echoes_request(adt_link_t *link, const adt_frame_t *frame)
{
    const adt_slot_t *slot = adt_slot(link, ADT_KIND_DIALOGUE, &frame->header);

    return adt_frame_turn(frame) == ADT_TURN_RESPONSE && slot->has_request &&
           slot->owner == frame->port->peer && slot->responded == 0;
}

/* A port that has X_ORIGIN the wrong way round looks like the other device, until it sends a type
 * of frame that the other may not. Only the tap's labels or such a type can rule that out. */
static bool
rests_on_origin(const adt_link_t *link)
{
    return !link->roles.typed && (link->tcp || link->roles.first_side == ADT_ROLE_DRIVE);
}

static void
object(adt_link_t *link, adt_frame_t *frame, bool proven)
{
    adt_rule_id_t rule = ADT_RULE_X_ORIGIN;
    const adt_role_t role = adt_port_role(link, frame->port);
    const adt_role_t by_type = role_by_type(link, frame->iu, &rule);
    const bool against_type = by_type != ADT_ROLE_UNKNOWN && by_type != role;

    link->roles.in_question |= against_type && rests_on_origin(link);

    const bool wrong_type = against_type && !link->roles.in_question;
    const char *name = adt_iu_name(frame->iu);
    const char *sender = adt_port_name(link, link->roles.in_question ? NULL : frame->port);
    const char *fault = wrong_type               ? "; only the other device may send it"
                        : frame->header.x_origin ? " with X_ORIGIN 1, expected 0"
                                                 : " with X_ORIGIN 0, expected 1";

    rule = wrong_type ? rule : ADT_RULE_X_ORIGIN;
    if (proven) {
        frame->misplaced = wrong_type;
        adt_blame(link, frame, rule, "%s from %s%s", name, sender, fault);
    } else {
        const adt_charge_t charge = {
            rule, frame->port, ADT_TRUST_ANY, ADT_PROOF_NAK,
            ADT_REASON(INVALID_EXCHANGE) |
                (wrong_type ? ADT_REASON(ILLEGAL_IU) | ADT_REASON(UNSUPPORTED_TYPE) : 0)};
        link->roles.contested = true;
        link->roles.contested_rule = rule;
        adt_suspect(link, &charge, "%s from %s%s", name, sender, fault);
    }
}

static void
agree(adt_link_t *link, bool by_type)
{
    adt_roles_t *roles = &link->roles;

    if (!roles->typed && by_type) {
        roles->typed = true;
        roles->in_question = false;
    }
    roles->confidence = roles->confidence < CERTAIN ? roles->confidence + 1 : CERTAIN;
    roles->contrary_logins = 0;
    if (roles->contested) {
        roles->contested = false;
        adt_convict(link, &link->ports[0], roles->contested_rule);
        adt_convict(link, &link->ports[1], roles->contested_rule);
    }
}

void
adt_roles_sent(adt_link_t *link, adt_frame_t *frame)
{
    adt_roles_t *roles = &link->roles;
    const adt_role_t role = adt_port_role(link, frame->port);
    const adt_role_t shown = adt_role_shown(link, frame);
    const bool by_type = frame->header.protocol == ADT_PROTOCOL_FAST_ACCESS;

    if (frame->iu == ADT_IU_LOGIN) {
        weigh_login(link, frame);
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
            object(link, frame, true);
        }
    } else if (shown == role) {
        agree(link, by_type);
    } else if (roles->confidence > 0 && echoes_request(link, frame)) {
        return;
    } else if (roles->confidence == 0 || roles->contested || (by_type && rests_on_origin(link))) {
        assign(link, frame->port, shown, 0);
        agree(link, by_type);
    } else {
        object(link, frame, roles->confidence >= CERTAIN);
    }
}
