/* Raising findings, and deciding when the capture is good enough to blame a port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/findings.h"

#include <stdarg.h>
#include <stdio.h>

/* For this many frames after a violation, whatever else looks wrong is taken as its aftermath. */
enum {
    AFTERMATH = 8
};

/* Fills `message` from the calling function's format and arguments. */
#define FORMAT(message, format)                                                                    \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(message, sizeof(message), format, arguments);                                    \
        va_end(arguments);                                                                         \
    } while (0)

static void
append(adt_facts_t *facts, adt_rule_id_t rule, adt_role_t by, uint32_t about, const char *message)
{
    if (facts->finding_count < ADT_MAX_FINDINGS) {
        adt_finding_t *finding = &facts->findings[facts->finding_count++];

        finding->rule = rule;
        finding->by = by;
        finding->about = about;
        snprintf(finding->message, sizeof finding->message, "%s", message);
    }
}

void
adt_add_finding(adt_facts_t *facts, adt_rule_id_t rule, adt_role_t by, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    FORMAT(message, format);
    append(facts, rule, by, 0, message);
}

void
adt_report(adt_link_t *link, adt_rule_id_t rule, uint32_t about, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    FORMAT(message, format);
    append(link->facts, rule, ADT_ROLE_UNKNOWN, about == link->now.id ? 0 : about, message);
}

static bool
applies(const adt_link_t *link, adt_rule_id_t rule)
{
    return !link->foreign && adt_rule_applies(rule, link->revision);
}

void
adt_distrust_exchanges(adt_link_t *link)
{
    for (size_t origin = 0; origin < 2; origin++) {
        for (size_t id = 0; id < ADT_EXCHANGE_IDS; id++) {
            adt_slot_t *slot = &link->slots[ADT_KIND_DIALOGUE][origin][id];

            slot->complete = false;
            slot->state = slot->state == ADT_SLOT_FREE ? ADT_SLOT_UNKNOWN : slot->state;
        }
    }
}

static void
violation(adt_link_t *link, adt_rule_id_t rule, adt_port_t *port, uint32_t about,
          const char *message)
{
    /* Roles that the traffic has put in question name nobody. */
    const adt_roles_t *roles = &link->roles;
    const bool named = port != NULL && roles->contrary_logins == 0 && !roles->in_question &&
                       (!roles->contested || rule == roles->contested_rule);

    append(link->facts, rule, named ? adt_port_role(link, port) : ADT_ROLE_UNKNOWN,
           about == link->now.id ? 0 : about, message);
    link->blame_serial = link->now.serial;
    adt_acquit_all(link);
    adt_distrust_exchanges(link);
    if (port != NULL) {
        port->numbering.sure = false;
        port->numbering.unsure_serial = link->now.serial;
    }
}

void
adt_blame(adt_link_t *link, adt_frame_t *frame, adt_rule_id_t rule, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (!frame->sent.blamed && applies(link, rule)) {
        FORMAT(message, format);
        frame->sent.blamed = true;
        violation(link, rule, frame->guessed ? NULL : frame->port, 0, message);
    }
}

static bool
is_past(const adt_link_t *link, uint32_t serial, uint32_t frames)
{
    return serial == 0 || link->now.serial - serial >= frames;
}

bool
adt_trusted(const adt_link_t *link, adt_trust_t trust)
{
    /* At a high rate, a shift by a whole cycle of frame numbers can go on without a sign. */
    return is_past(link, link->doubt_serial, trust) &&
           (trust == ADT_TRUST_ANY || is_past(link, link->skew_serial, ADT_TRUST_LASTING));
}

static bool
admissible(const adt_link_t *link, adt_rule_id_t rule)
{
    return applies(link, rule) && is_past(link, link->blame_serial, AFTERMATH + 1);
}

static void
report_unproven(adt_link_t *link, adt_rule_id_t rule, uint32_t about, const char *message)
{
    adt_report(link, ADT_RULE_UNPROVEN, about == link->now.id ? 0 : about,
               "%s, unless frames are missing: %s", adt_rule(rule)->name, message);
}

void
adt_accuse(adt_link_t *link, const adt_charge_t *charge, uint32_t about, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (!admissible(link, charge->rule)) {
        return;
    }
    FORMAT(message, format);
    if (adt_trusted(link, charge->trust)) {
        violation(link, charge->rule, charge->port, about, message);
    } else if (adt_trusted(link, ADT_TRUST_RECENT)) {
        /* After a more recent gap, that gap is the likely explanation, and has been reported. */
        report_unproven(link, charge->rule, about, message);
    }
}

void
adt_suspect(adt_link_t *link, const adt_charge_t *charge, const char *format, ...)
{
    if (!admissible(link, charge->rule) || !adt_trusted(link, charge->trust)) {
        return;
    }
    adt_suspicion_t *place = charge->port->suspicions;
    for (size_t i = 1; i < ADT_SUSPICIONS; i++) {
        if (charge->port->suspicions[i].mark.id < place->mark.id) {
            place = &charge->port->suspicions[i]; /* vacant, or else the oldest */
        }
    }
    place->mark = link->now;
    place->rule = charge->rule;
    place->proofs = charge->proofs;
    place->reasons = charge->reasons;
    FORMAT(place->message, format);
}

static bool
holds(const adt_suspicion_t *suspicion, adt_rule_id_t rule)
{
    return suspicion->mark.id != 0 && suspicion->rule == rule;
}

const adt_mark_t *
adt_suspected(const adt_port_t *port, adt_rule_id_t rule)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        if (holds(&port->suspicions[i], rule)) {
            return &port->suspicions[i].mark;
        }
    }
    return NULL;
}

static void
prove(adt_link_t *link, adt_port_t *port, const adt_suspicion_t *suspicion)
{
    if (!link->foreign) {
        violation(link, suspicion->rule, port, suspicion->mark.id, suspicion->message);
    }
}

void
adt_convict(adt_link_t *link, adt_port_t *port, adt_rule_id_t rule)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        if (holds(&port->suspicions[i], rule)) {
            prove(link, port, &port->suspicions[i]);
        }
    }
}

void
adt_acquit(adt_port_t *port, adt_rule_id_t rule)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        if (holds(&port->suspicions[i], rule)) {
            port->suspicions[i].mark.id = 0;
        }
    }
}

void
adt_drop_as_unproven(adt_link_t *link, adt_port_t *port, adt_rule_id_t rule)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        if (holds(&port->suspicions[i], rule)) {
            report_unproven(link, rule, port->suspicions[i].mark.id, port->suspicions[i].message);
        }
    }
    adt_acquit(port, rule);
}

void
adt_acquit_by_proof(adt_port_t *port, adt_proof_t proof)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        if ((port->suspicions[i].proofs & proof) != 0) {
            port->suspicions[i].mark.id = 0;
        }
    }
}

void
adt_acquit_all_but(adt_link_t *link, adt_rule_id_t rule)
{
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
            adt_suspicion_t *suspicion = &link->ports[side].suspicions[i];
            suspicion->mark.id = suspicion->rule == rule ? suspicion->mark.id : 0;
        }
    }
}

void
adt_acquit_all(adt_link_t *link)
{
    adt_acquit_all_but(link, ADT_RULE_COUNT);
}

void
adt_findings_answered(adt_link_t *link, adt_port_t *port, adt_sent_t *sent,
                      const adt_answer_t *answer)
{
    for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
        adt_suspicion_t *suspicion = &port->suspicions[i];

        if (suspicion->mark.id != sent->mark.id) {
            continue;
        }
        if (answer->negative && (suspicion->proofs & ADT_PROOF_NAK) != 0 &&
            (suspicion->reasons >> answer->nak.reason & 1) != 0) {
            sent->blamed = true;
            prove(link, port, suspicion);
        } else if (!answer->negative && (suspicion->proofs & ADT_CLEARED_BY_ACK) != 0) {
            suspicion->mark.id = 0;
        } else if (!answer->negative && (suspicion->proofs & ADT_UNPROVEN_BY_ACK) != 0) {
            adt_drop_as_unproven(link, port, suspicion->rule);
        }
    }
}

void
adt_findings_ripen(adt_link_t *link, const adt_frame_t *frame)
{
    for (size_t side = 0; side < 2; side++) {
        adt_port_t *port = &link->ports[side];
        const bool vouches = frame->in_sequence && frame->port == port->peer;
        const unsigned proofs = ADT_PROOF_TIME | (vouches ? ADT_PROOF_PEER_NUMBER : 0);

        for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
            const adt_suspicion_t *suspicion = &port->suspicions[i];

            if (suspicion->mark.id != 0 && (suspicion->proofs & proofs) != 0 &&
                adt_since(link, &suspicion->mark) > ADT_SKEW) {
                prove(link, port, suspicion);
            }
        }
    }
}

void
adt_doubt(adt_link_t *link)
{
    link->doubt_serial = link->now.serial;
    adt_acquit_all(link);
    adt_distrust_exchanges(link);
}

void
adt_doubt_deeply(adt_link_t *link)
{
    adt_doubt(link);
    link->missing_serial = link->now.serial;
    link->parameters_sure = false;
    if (link->roles.confidence > 1) {
        link->roles.confidence = 1; /* somebody may have moved the wires */
    }
}

const char *
adt_port_name(const adt_link_t *link, const adt_port_t *port)
{
    static const char *const names[] = {"the port", "the automation device", "the drive"};
    return names[port != NULL ? adt_port_role(link, port) : ADT_ROLE_UNKNOWN];
}
