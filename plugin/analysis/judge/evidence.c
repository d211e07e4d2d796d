/* Raises findings, and decides when the capture is good enough to blame a port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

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

/* A finding names the frame that it is about only if that is another. */
static uint32_t
if_earlier(const adt_judge_t *judge, uint32_t id)
{
    return id == judge->seen->link->now.id ? 0 : id;
}

void
adt_report(const adt_judge_t *judge, uint32_t about, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    FORMAT(message, format);
    append(judge->facts, judge->rule, ADT_ROLE_UNKNOWN, if_earlier(judge, about), message);
}

/* unproven: a rule has its evidence, but missing frames could explain that. */
static void
report_unproven(const adt_judge_t *judge, uint32_t about, const char *message)
{
    adt_judge_t unproven = *judge;

    unproven.rule = ADT_RULE_UNPROVEN;
    adt_report(&unproven, about, "%s, unless frames are missing: %s", adt_rule(judge->rule)->name,
               message);
}

static void
acquit_all(adt_evidence_t *evidence)
{
    memset(evidence->suspicions, 0, sizeof evidence->suspicions);
    evidence->suspecting = false;
}

static void
violation(const adt_judge_t *judge, const adt_port_t *port, uint32_t about, const char *message)
{
    const adt_link_t *link = judge->seen->link;
    /* Roles that the traffic has put in question name nobody. */
    const bool named = port != NULL && link->roles->contrary_logins == 0 &&
                       !link->roles->in_question &&
                       (!link->roles->contested || judge->rule == judge->evidence->against_roles);

    append(judge->facts, judge->rule, named ? adt_role_of(link, port) : ADT_ROLE_UNKNOWN,
           if_earlier(judge, about), message);
    acquit_all(judge->evidence);
    judge->verdict->violation = true;
    if (port != NULL) {
        judge->verdict->culprits[port->side] = true;
    }
}

static bool
applies(const adt_judge_t *judge)
{
    const adt_link_t *link = judge->seen->link;
    return !link->dialect->foreign && adt_rule_applies(judge->rule, link->revision);
}

void
adt_blame(const adt_judge_t *judge, const char *format, ...)
{
    const adt_frame_t *frame = judge->seen->frame;
    char message[ADT_MAX_MESSAGE];

    if (!frame->sent.blamed && !judge->verdict->blamed && applies(judge)) {
        FORMAT(message, format);
        judge->verdict->blamed = true;
        violation(judge, frame->guessed ? NULL : frame->port, 0, message);
    }
}

/* Whether evidence that takes several frames counts for anything. */
static bool
is_admissible(const adt_judge_t *judge)
{
    const adt_link_t *link = judge->seen->link;

    return applies(judge) && !judge->verdict->violation &&
           adt_is_past(link, link->violation_at, AFTERMATH + 1);
}

void
adt_accuse(const adt_judge_t *judge, const adt_port_t *port, adt_trust_t trust, uint32_t about,
           const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (!is_admissible(judge)) {
        return;
    }
    FORMAT(message, format);
    if (adt_trusted(judge->seen->link, trust)) {
        violation(judge, port, about, message);
    } else if (adt_trusted(judge->seen->link, ADT_TRUST_RECENT)) {
        /* After a more recent gap, that gap is the likely explanation, and has been reported. */
        report_unproven(judge, about, message);
    }
}

void
adt_suspect(const adt_judge_t *judge, const adt_grounds_t *grounds, const char *format, ...)
{
    adt_suspicion_t *places = judge->evidence->suspicions[judge->seen->port->side];
    adt_suspicion_t *place = places;

    if ((grounds->terms & ADT_PROVEN_BY_ROLES) != 0) {
        judge->evidence->against_roles = judge->rule;
    }
    if (!is_admissible(judge) || !adt_trusted(judge->seen->link, grounds->trust)) {
        return;
    }
    for (size_t i = 1; i < ADT_SUSPICIONS; i++) {
        place = places[i].mark.id < place->mark.id ? &places[i] : place; /* vacant, or the oldest */
    }
    judge->evidence->suspecting = true;
    place->mark = judge->seen->link->now;
    place->rule = judge->rule;
    place->grounds = *grounds;
    FORMAT(place->message, format);
}

static adt_suspicion_t *
find(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_suspicion_t *places = judge->evidence->suspicions[port->side];

    for (size_t i = 0; i < ADT_SUSPICIONS && judge->evidence->suspecting; i++) {
        if (places[i].mark.id != 0 && places[i].rule == judge->rule) {
            return &places[i];
        }
    }
    return NULL;
}

const adt_suspicion_t *
adt_suspected(const adt_judge_t *judge, const adt_port_t *port)
{
    return find(judge, port);
}

static void
prove(const adt_judge_t *judge, const adt_port_t *port, const adt_suspicion_t *suspicion)
{
    if (suspicion != NULL && !judge->seen->link->dialect->foreign) {
        violation(judge, port, suspicion->mark.id, suspicion->message);
    }
}

void
adt_convict(const adt_judge_t *judge, const adt_port_t *port)
{
    prove(judge, port, adt_suspected(judge, port));
}

void
adt_acquit(const adt_judge_t *judge, const adt_port_t *port)
{
    for (adt_suspicion_t *suspicion; (suspicion = find(judge, port)) != NULL;) {
        suspicion->mark.id = 0;
    }
}

void
adt_leave_unproven(const adt_judge_t *judge, const adt_port_t *port)
{
    for (adt_suspicion_t *suspicion; (suspicion = find(judge, port)) != NULL;) {
        report_unproven(judge, suspicion->mark.id, suspicion->message);
        suspicion->mark.id = 0;
    }
}

void
adt_share_blame(const adt_judge_t *judge)
{
    const adt_link_t *link = judge->seen->link;
    judge->verdict->blamed |= judge->verdict->violation || link->violation_at == link->now.position;
}

/* What the observation makes of one suspicion against `port`. */
static void
weigh_one(const adt_judge_t *judge, const adt_port_t *port, adt_suspicion_t *suspicion)
{
    const adt_observation_t *seen = judge->seen;
    const unsigned terms = suspicion->grounds.terms;
    const bool awaits_peer = (terms & ADT_PROVEN_BY_PEER_NUMBER) != 0 && seen->port == port->peer;

    if ((seen->what == ADT_SAW_NUMBERING_UNKNOWN && awaits_peer) ||
        (seen->what == ADT_SAW_NEW_FRAME && seen->frame->has_login &&
         (terms & ADT_OUTLASTS_LOGIN) == 0)) {
        suspicion->mark.id = 0;
    } else if (seen->what == ADT_SAW_ROLES_CONFIRMED && (terms & ADT_PROVEN_BY_ROLES) != 0) {
        prove(judge, port, suspicion);
    } else if (seen->what == ADT_SAW_FRAME_DONE) {
        /* Whatever the tap had yet to deliver when the suspicion arose has come by now. */
        if (((terms & ADT_PROVEN_BY_TIME) != 0 ||
             (awaits_peer && seen->frame->order == ADT_ORDER_IN_SEQUENCE)) &&
            adt_since(seen->link, &suspicion->mark) > ADT_SKEW) {
            prove(judge, port, suspicion);
        }
    } else if (seen->what == ADT_SAW_ACKNOWLEDGED && seen->port == port &&
               seen->sent->mark.id == suspicion->mark.id) {
        if (seen->ack->negative && (suspicion->grounds.naks >> seen->ack->nak.reason & 1) != 0) {
            judge->verdict->blamed = true;
            prove(judge, port, suspicion);
        } else if (!seen->ack->negative && (terms & ADT_CLEARED_BY_ACK) != 0) {
            suspicion->mark.id = 0;
        } else if (!seen->ack->negative && (terms & ADT_UNPROVEN_BY_ACK) != 0) {
            adt_leave_unproven(judge, port);
        }
    }
}

void
adt_weigh(adt_judge_t *judge)
{
    const adt_observation_t *seen = judge->seen;

    if (seen->what == ADT_SAW_DOUBT || seen->what == ADT_SAW_ROLES_ASSIGNED ||
        seen->what == ADT_SAW_SESSION_END) {
        acquit_all(judge->evidence);
    }
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < ADT_SUSPICIONS; i++) {
            adt_suspicion_t *suspicion = &judge->evidence->suspicions[side][i];
            if (suspicion->mark.id != 0) {
                judge->rule = suspicion->rule;
                weigh_one(judge, &seen->link->ports[side], suspicion);
            }
        }
    }
}

const char *
adt_port_name(const adt_link_t *link, const adt_port_t *port)
{
    static const char *const names[] = {"the port", "the automation device", "the drive"};
    return names[port != NULL ? adt_role_of(link, port) : ADT_ROLE_UNKNOWN];
}
