/* Raises findings, and decides when the capture is good enough to blame a port.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/evidence.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    AFTERMATH =
        8, /* frames after a violation in which whatever else looks wrong is put down to it */
    LONG_AFTERMATH = 32, /* the same under other rules, if the violation keeps coming */
    ACCIDENT = 2,        /* what each takes off a score */
    MOST_FLIPS = 3,
    TOP_SCORE = 2 * ADT_WEIGHT_PROOF,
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
append(adt_facts_t *facts, const adt_finding_t *finding)
{
    if (facts->finding_count < ADT_MAX_FINDINGS) {
        facts->findings[facts->finding_count++] = *finding;
    }
}

void
adt_add_finding(adt_facts_t *facts, adt_rule_id_t rule, adt_role_t by, const char *format, ...)
{
    adt_finding_t finding = {.rule = rule, .by = by};

    FORMAT(finding.message, format);
    append(facts, &finding);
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
    adt_finding_t finding = {.rule = judge->rule, .about = if_earlier(judge, about)};

    FORMAT(finding.message, format);
    append(judge->facts, &finding);
}

void
adt_report_miss(const adt_judge_t *judge, uint32_t about, const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (adt_is_past(judge->seen->link, judge->evidence->anomaly_at, AFTERMATH + 1) &&
        !adt_is_disordered(judge->seen->link)) {
        FORMAT(message, format);
        adt_report(judge, about, "%s", message);
    }
}

/* unproven: a rule has its evidence, but missing frames or noise could explain that. */
static void
report_unproven(const adt_judge_t *judge, uint32_t about, const char *message)
{
    const adt_judge_t unproven = adt_under(judge, ADT_RULE_UNPROVEN);

    adt_report(&unproven, about, "%s, unless %s: %s", adt_rule(judge->rule)->name,
               judge->verdict->garbled ? "noise changed a frame" : "frames are missing", message);
}

static void
acquit_all(adt_evidence_t *evidence)
{
    memset(evidence->suspicions, 0, sizeof evidence->suspicions);
    evidence->suspecting = false;
}

static unsigned
score_of(const adt_judge_t *judge, const adt_habit_t *habit)
{
    const uint32_t *accidents = judge->seen->link->tap->accidents;
    const uint64_t unseen = accidents[0] - habit->accidents[0];
    const uint64_t damage = accidents[1] - habit->accidents[1];
    /* In a long capture, rare coincidences must not add up. */
    const uint32_t age = (judge->seen->link->now.position - habit->position) / ADT_TRUST_LASTING;
    const uint64_t loss = age + ACCIDENT * unseen + (habit->clear ? damage / 2 : ACCIDENT * damage);

    return loss < habit->score ? habit->score - (unsigned)loss : 0;
}

static adt_habit_t *
habits_of(const adt_judge_t *judge, const adt_port_t *port)
{
    return judge->evidence->habits[port != NULL ? port->side : 2];
}

/* The port's score under this rule, or else the place to keep it in. */
static adt_habit_t *
habit_of(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_habit_t *habits = habits_of(judge, port);
    adt_habit_t *lowest = habits;

    for (adt_habit_t *habit = habits; habit < habits + ADT_HABITS; habit++) {
        if (habit->rule == judge->rule) {
            return habit;
        }
        lowest = score_of(judge, habit) < score_of(judge, lowest) ? habit : lowest;
    }
    return lowest;
}

bool
adt_is_habit(const adt_judge_t *judge, const adt_port_t *port)
{
    const adt_habit_t *habit = habit_of(judge, port);

    return habit->rule == judge->rule && score_of(judge, habit) >= ADT_WEIGHT_PROOF;
}

void
adt_behave(const adt_judge_t *judge, const adt_port_t *port)
{
    adt_habit_t *habits = habits_of(judge, port);

    /* Places are filled from the first. */
    for (size_t i = 0; i < ADT_HABITS && habits[i].count != 0; i++) {
        if (habits[i].rule == judge->rule) {
            habits[i].score = 0;
        }
    }
}

/* `habit` is NULL if this case proves it by itself. */
static void
violation(const adt_judge_t *judge, const adt_port_t *port, const adt_habit_t *habit,
          uint32_t about, const char *message)
{
    const adt_link_t *link = judge->seen->link;
    /* Roles that the traffic has put in question name nobody. */
    const bool named = port != NULL && link->roles->contrary_logins == 0 &&
                       !link->roles->in_question &&
                       (!link->roles->contested || judge->rule == judge->evidence->against_roles);
    adt_finding_t finding = {
        .rule = judge->rule,
        .by = named ? adt_role_of(link, port) : ADT_ROLE_UNKNOWN,
        .about = if_earlier(judge, about),
        .since = habit != NULL ? habit->since : 0,
        .since_time = habit != NULL ? habit->since_time : 0,
    };

    if (habit != NULL) {
        snprintf(finding.message, sizeof finding.message, "%s; seen %u times", message,
                 habit->count);
    } else {
        snprintf(finding.message, sizeof finding.message, "%s", message);
    }
    append(judge->facts, &finding);
    acquit_all(judge->evidence);
    judge->verdict->violation = true;
    if (port != NULL) {
        judge->verdict->culprits[port->side] = true;
    }
}

/* Adds an anomaly to the port's score, and reports what that comes to. Two flipped bits pass the
 * checksum, so where they are likely no single case is proof. */
static void
add_to_score(const adt_judge_t *judge, const adt_port_t *port, adt_weight_t weight, uint32_t about,
             const char *message)
{
    const adt_link_t *link = judge->seen->link;
    adt_habit_t *habit = habit_of(judge, port);
    const unsigned before = habit->rule == judge->rule ? score_of(judge, habit) : 0;
    const uint32_t digest = adt_digest(0, (const uint8_t *)message, strlen(message));

    if (weight == ADT_WEIGHT_PROOF &&
        (judge->verdict->garbled || adt_is_noisy(link, ADT_NOISE_AT_TAP))) {
        weight = before > 0 && digest == habit->digest ? ADT_WEIGHT_ECHO : ADT_WEIGHT_FAIR;
        judge->verdict->garbled = true;
    }
    if (before == 0) {
        *habit = (adt_habit_t){.rule = judge->rule, .since = about != 0 ? about : link->now.id};
        habit->since_time = adt_time_of(link, habit->since);
    }
    habit->score = (uint8_t)(before + weight < TOP_SCORE ? before + weight : TOP_SCORE);
    memcpy(habit->accidents, link->tap->accidents, sizeof habit->accidents);
    habit->clear = weight >= ADT_WEIGHT_FAIR && !judge->verdict->garbled;
    habit->position = link->now.position;
    habit->digest = digest;
    habit->count = habit->count < UINT16_MAX ? habit->count + 1 : UINT16_MAX;

    if (habit->score >= ADT_WEIGHT_PROOF && habit->count > 1) {
        judge->evidence->habit = judge->rule;
        judge->evidence->habit_at = link->now.position;
    }
    if (weight == ADT_WEIGHT_PROOF) {
        violation(judge, port, NULL, about, message);
    } else if (habit->score >= ADT_WEIGHT_PROOF) {
        violation(judge, port, habit, about, message);
        judge->evidence->anomaly_at = link->now.position;
    } else if (weight >= ADT_WEIGHT_SLIGHT) {
        report_unproven(judge, about, message);
        judge->evidence->anomaly_at = link->now.position;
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
        add_to_score(judge, frame->guessed ? NULL : frame->port, ADT_WEIGHT_PROOF, 0, message);
    }
}

void
adt_allow_for_flip(const adt_judge_t *judge, uint64_t value, uint64_t expected, uint64_t most)
{
    judge->verdict->garbled |= value > most && (value & expected) == expected &&
                               __builtin_popcountll(value ^ expected) <= MOST_FLIPS &&
                               !adt_connection_is_iadt(judge->seen->link);
}

void
adt_allow_for_flips(const adt_judge_t *judge, uint32_t digest, uint32_t other)
{
    judge->verdict->garbled |= digest != other && (uint8_t)digest == (uint8_t)other &&
                               !adt_connection_is_iadt(judge->seen->link);
}

/* Whether evidence that takes several frames counts for anything. */
static bool
is_admissible(const adt_judge_t *judge)
{
    const adt_link_t *link = judge->seen->link;

    return applies(judge) && !judge->verdict->violation && !adt_is_disordered(link) &&
           adt_is_past(link, link->violation_at, AFTERMATH + 1) &&
           (judge->rule == judge->evidence->habit ||
            adt_is_past(link, judge->evidence->habit_at, LONG_AFTERMATH));
}

adt_weight_t
adt_weight_at(const adt_link_t *link, adt_trust_t trust)
{
    if (trust != ADT_TRUST_ANY && !adt_is_past(link, link->tap->skew_at, ADT_TRUST_LASTING)) {
        return ADT_WEIGHT_TRACE;
    }
    if (!adt_trusted(link, trust)) {
        return adt_trusted(link, ADT_TRUST_NEARBY) ? ADT_WEIGHT_FAIR : ADT_WEIGHT_FAINT;
    }
    /* The port may be acting on a frame that was changed after it had passed the tap. */
    return trust != ADT_TRUST_ANY && adt_is_noisy(link, ADT_NOISE_BEYOND_TAP) ? ADT_WEIGHT_STRONG
                                                                              : ADT_WEIGHT_PROOF;
}

void
adt_accuse(const adt_judge_t *judge, const adt_port_t *port, adt_trust_t trust, uint32_t about,
           const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (is_admissible(judge)) {
        FORMAT(message, format);
        add_to_score(judge, port, adt_weight_at(judge->seen->link, trust), about, message);
    }
}

/* A port's habit is no aftermath of itself. */
void
adt_recur(const adt_judge_t *judge, const adt_port_t *port, adt_weight_t weight, uint32_t about,
          const char *format, ...)
{
    char message[ADT_MAX_MESSAGE];

    if (is_admissible(judge) ||
        (applies(judge) && !adt_is_disordered(judge->seen->link) && adt_is_habit(judge, port))) {
        FORMAT(message, format);
        add_to_score(judge, port, weight, about, message);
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
    if (!is_admissible(judge)) {
        return;
    }
    for (size_t i = 1; i < ADT_SUSPICIONS; i++) {
        place = places[i].mark.id < place->mark.id ? &places[i] : place; /* vacant, or the oldest */
    }
    judge->evidence->suspecting = true;
    place->mark = judge->seen->link->now;
    place->rule = judge->rule;
    place->grounds = *grounds;
    if (grounds->weight == 0) {
        place->grounds.weight = adt_weight_at(judge->seen->link, grounds->trust);
    }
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
settle(const adt_judge_t *judge, const adt_port_t *port, adt_suspicion_t *suspicion,
       adt_weight_t most)
{
    const uint32_t about = suspicion->mark.id;

    suspicion->mark.id = 0;
    if (!judge->seen->link->dialect->foreign) {
        add_to_score(judge, port,
                     suspicion->grounds.weight < most ? suspicion->grounds.weight : most, about,
                     suspicion->message);
    }
}

void
adt_conclude(const adt_judge_t *judge, const adt_port_t *port, adt_weight_t most)
{
    adt_suspicion_t *suspicion = find(judge, port);

    if (suspicion != NULL) {
        settle(judge, port, suspicion, most);
    }
}

void
adt_acquit(const adt_judge_t *judge, const adt_port_t *port)
{
    for (adt_suspicion_t *suspicion; (suspicion = find(judge, port)) != NULL;) {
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
        settle(judge, port, suspicion, ADT_WEIGHT_PROOF);
    } else if (seen->what == ADT_SAW_FRAME_DONE) {
        /* Whatever the tap had yet to deliver when the suspicion arose has come by now. */
        if (((terms & ADT_PROVEN_BY_TIME) != 0 ||
             (awaits_peer && seen->frame->order == ADT_ORDER_IN_SEQUENCE)) &&
            adt_since(seen->link, &suspicion->mark) > adt_skew(seen->link)) {
            settle(judge, port, suspicion, ADT_WEIGHT_PROOF);
        }
    } else if (seen->what == ADT_SAW_ACKNOWLEDGED && seen->port == port &&
               seen->sent->mark.id == suspicion->mark.id) {
        if (seen->ack->negative && (suspicion->grounds.naks >> seen->ack->nak.reason & 1) != 0) {
            judge->verdict->blamed = true;
            settle(judge, port, suspicion, ADT_WEIGHT_PROOF);
        } else if (!seen->ack->negative && (terms & ADT_CLEARED_BY_ACK) != 0) {
            suspicion->mark.id = 0;
        } else if (!seen->ack->negative && (terms & ADT_UNPROVEN_BY_ACK) != 0) {
            settle(judge, port, suspicion, ADT_WEIGHT_SLIGHT);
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
