/* Noise, slow ports and refusals.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/faults.h"

#include <stdio.h>

enum {
    SECOND_TRIES = 4, /* in a row are no accident */

    /* A refusal adds to an IU's score, and an ACK takes one off. So it rises where more than one in
     * four is refused. */
    REFUSAL_SCORE = 3,
    REFUSALS = 5,       /* in a row make an incident */
    MANY_REFUSALS = 30, /* in a row make an outage, even if others got through */
    HEALTHY_RUN =
        8, /* IUs in a row that get through, and so part one spell of refusals from the next */
};

static const adt_symptom_t damage = {ADT_INCIDENT_NOISE, ADT_SIGN_DAMAGE, 4, 10000};
static const adt_symptom_t unseen_loss = {ADT_INCIDENT_NOISE, ADT_SIGN_UNSEEN_LOSS, 5, 10000};
static const adt_symptom_t late_ack = {ADT_INCIDENT_SLOW_PORT, ADT_SIGN_LATE_ACK, 3, 10000};
static const adt_symptom_t nak_ignored = {ADT_INCIDENT_SLOW_PORT, ADT_SIGN_NAK_IGNORED, 3,
                                          UINT32_MAX};
static const adt_symptom_t second_try = {ADT_INCIDENT_SLOW_PORT, ADT_SIGN_SECOND_TRY, 1, 0};
static const adt_symptom_t refusal = {ADT_INCIDENT_REFUSALS, ADT_SIGN_REFUSED, UINT32_MAX,
                                      UINT32_MAX};

static uint32_t
slow_key(const adt_symptom_t *symptom, uint8_t side)
{
    return (uint32_t)symptom->sign << 2 | side;
}

static adt_entry_t *
tally_slow(adt_story_t *story, const adt_symptom_t *symptom, uint8_t side)
{
    return adt_tally(story, symptom, side, slow_key(symptom, side));
}

static adt_entry_t *
tally_noise(adt_story_t *story, const adt_symptom_t *symptom, uint8_t wire)
{
    adt_entry_t *entry =
        adt_tally(story, symptom, wire, symptom == &damage ? wire : ADT_UNSEEN_LOSS_KEY);
    const uint32_t frames = wire != ADT_NO_SIDE
                                ? story->frames[wire]
                                : story->frames[0] + story->frames[1] + story->frames[2];

    if (entry != NULL) {
        entry->noise.before = entry->count == 1 && frames > 0 ? frames - 1 : entry->noise.before;
        entry->noise.frames = frames;
    }
    return entry;
}

/* Ports change their rates at different moments, so garbage outside a session says little. */
static bool
is_between_sessions(const adt_story_t *story)
{
    return story->leaving || (story->up && !story->in_session);
}

/* One hit can leave a damaged frame, stray bytes and a line error. */
static void
take_garbage(adt_story_t *story, adt_faults_t *faults, const adt_moment_t *moment)
{
    adt_mark_t *damaged = &faults->sides[moment->side].damaged;
    const bool same_hit =
        damaged->position > story->intact_at && adt_age(story, damaged) < ADT_LEAST_TIMEOUT / 2;

    if (!same_hit && !moment->link->tap->mishearing && !is_between_sessions(story)) {
        adt_entry_t *entry = tally_noise(story, &damage, moment->side);

        if (entry != NULL) {
            entry->noise.seen++;
        }
    }
    *damaged = story->now;
}

static bool
is_about_loss(adt_nak_reason_t reason)
{
    return reason >= ADT_NAK_BAD_CHECKSUM && reason <= ADT_NAK_AWAITING_RECOVERY;
}

/* The noise that has been counted since a position, if any has. */
static adt_entry_t *
damage_since(const adt_story_t *story, const adt_faults_t *faults, uint32_t position, bool *found)
{
    uint8_t latest = 0;

    for (uint8_t side = 1; side < 3; side++) {
        latest = faults->sides[side].damaged.position > faults->sides[latest].damaged.position
                     ? side
                     : latest;
    }
    *found = faults->sides[latest].damaged.position > position;
    return adt_entry_find(story, ADT_INCIDENT_NOISE, latest);
}

/* A NAK asks for recovery. Returns the incident of a port that waited for its time-out instead. */
static adt_entry_t *
take_reaction(adt_story_t *story, const adt_moment_t *moment, const adt_ack_t *nak)
{
    const adt_link_t *link = moment->link;
    const adt_port_t *port = moment->frame->port;
    const uint8_t side = moment->side;
    /* A damaged frame since may have been its reaction. */
    const bool is_clear =
        !adt_is_recent(story, story->garbage_at[side], link->now.position - nak->mark.position);
    const bool waited = link->parameters->timeout[port->side] != 0
                            ? port->recovery->cause == ADT_CAUSE_TIMEOUT
                            : adt_since(link, &nak->mark) >= ADT_LEAST_TIMEOUT - ADT_SKEW &&
                                  port->numbering->latest.position < nak->mark.position;
    adt_entry_t *entry =
        adt_entry_find(story, ADT_INCIDENT_SLOW_PORT, slow_key(&nak_ignored, side));

    if (waited) {
        return is_clear ? tally_slow(story, &nak_ignored, side) : NULL;
    }
    if (entry != NULL && !entry->raised) {
        adt_entry_blank(entry); /* the line has lost the earlier ones */
    }
    return NULL;
}

/* Finds out what a recovery is for, counts that, and returns its entry if there is one. */
static adt_entry_t *
take_recovery(adt_story_t *story, adt_faults_t *faults, const adt_moment_t *moment)
{
    const adt_port_t *port = moment->frame->port;
    const adt_original_t *original = &port->numbering->originals[port->recovery->number];
    const adt_ack_t *trigger = adt_recovery_trigger(port, port->recovery->number);
    const uint8_t side = moment->side;
    const uint8_t other = adt_other_side(side);
    const adt_cause_t cause = port->recovery->cause;
    bool damaged = false;
    adt_entry_t *noise = damage_since(story, faults, original->last.position, &damaged);

    if (original->blamed || is_between_sessions(story)) {
        return NULL;
    }
    if (trigger != NULL && trigger->negative) {
        adt_entry_t *slow = take_reaction(story, moment, trigger);

        if (slow != NULL || !is_about_loss(trigger->nak.reason)) {
            return slow;
        }
        /* A frame that the tap saw in its turn can only have been lost beyond the tap. */
        return damaged ? noise : tally_noise(story, &damage, side);
    }
    if (damaged) {
        return noise;
    }
    if (original->seen && original->last.id == faults->sides[side].late) {
        return tally_slow(story, &late_ack, other);
    }
    if (cause == ADT_CAUSE_ACK_ORDER) {
        return tally_noise(story, &damage, other);
    }
    if (cause != ADT_CAUSE_TIMEOUT && story->timed) {
        return NULL;
    }
    if (!original->seen || original->acknowledged) {
        return tally_noise(story, &damage, original->seen ? other : side);
    }
    return tally_noise(story, &unseen_loss, ADT_NO_SIDE);
}

static void
begin_recovery(adt_story_t *story, adt_faults_t *faults, const adt_moment_t *moment)
{
    const adt_port_t *port = moment->frame->port;
    const adt_original_t *original = &port->numbering->originals[port->recovery->number];
    const int64_t waited = adt_since(moment->link, &original->last);
    const int64_t period = moment->link->parameters->timeout[port->side];
    const int64_t longest = period != 0 ? period : ADT_SECONDS(1);
    adt_entry_t *entry = take_recovery(story, faults, moment);

    faults->sides[moment->side].began = story->now;
    faults->sides[moment->side].loser = entry;
    if (entry != NULL && entry->kind == ADT_INCIDENT_NOISE) {
        entry->noise.felt++;
    }
    if (entry != NULL) {
        /* Of a frame that the tap lacks, only the one before it is known. */
        adt_entry_lose(entry, original->seen || waited < longest ? waited : longest);
    }
}

/* An acknowledgement comes after its frame's time-out period. */
static void
take_late_ack(adt_story_t *story, adt_faults_t *faults, const adt_pair_t *pair)
{
    adt_entry_t **loser = &faults->sides[pair->side].loser;

    faults->sides[pair->side].late = pair->sent.id;
    /* The recovery has begun already, and took the frame for lost. */
    if (faults->sides[pair->side].began.position > pair->sent.position && *loser != NULL &&
        (*loser)->sign == ADT_SIGN_UNSEEN_LOSS) {
        adt_retract(story, pair->sent.id, ADT_SIGN_BIT(UNSEEN_LOSS));
        *loser = tally_slow(story, &late_ack, adt_other_side(pair->side));
        if (*loser != NULL) {
            adt_entry_lose(*loser, faults->sides[pair->side].began.time - pair->sent.time);
        }
    }
}

/* A port may take every frame only at the second try. */
static void
take_second_try(adt_story_t *story, adt_faults_t *faults, const adt_pair_t *pair)
{
    const uint8_t side = pair->side;
    const adt_entry_t *loser = faults->sides[side].loser;
    uint32_t *tries = &faults->sides[side].second_tries;

    if (loser == NULL || loser->sign != ADT_SIGN_UNSEEN_LOSS ||
        adt_is_raised(story, ADT_INCIDENT_NOISE, 0) ||
        adt_is_raised(story, ADT_INCIDENT_NOISE, 1)) {
        return;
    }
    if ((*tries)++ == 0) {
        faults->sides[side].first_try = faults->sides[side].began.id;
    }
    if (*tries >= SECOND_TRIES) {
        adt_retract(story, faults->sides[side].first_try, ADT_SIGN_BIT(UNSEEN_LOSS));
        tally_slow(story, &second_try, adt_other_side(side));
    }
    faults->sides[side].loser = NULL;
}

static uint32_t
refusal_key(const adt_pair_t *pair)
{
    return (uint32_t)pair->iu << 2 | adt_other_side(pair->side);
}

static void
take_refusal(adt_story_t *story, adt_faults_t *faults, const adt_pair_t *pair)
{
    adt_entry_t *entry = adt_tally(story, &refusal, adt_other_side(pair->side), refusal_key(pair));

    faults->refused[pair->side] |= adt_iu_bit(pair->iu);
    entry->least = REFUSALS;
    entry->refusals.score += REFUSAL_SCORE;
    if (entry->refusals.in_row++ == 0) {
        entry->latest = story->now;
        entry->refusals.mixed = entry->count > 1 && entry->refusals.passed < HEALTHY_RUN;
        entry->refusals.certain |= entry->outage && !entry->refusals.mixed;
        entry->outage = entry->refusals.certain;
        entry->refusals.passed = 0;
    }
    snprintf(entry->what, sizeof entry->what, "%s (%s)", adt_iu_name(pair->iu),
             adt_nak_reason_name(pair->reason));
    if (entry->raised || entry->refusals.score >= REFUSALS * REFUSAL_SCORE) {
        entry->lasting =
            entry->refusals.in_row >= (entry->refusals.mixed ? MANY_REFUSALS : REFUSALS);
        adt_entry_raise(story, entry);
    }
}

static void
take_acceptance(adt_story_t *story, adt_faults_t *faults, const adt_pair_t *pair)
{
    adt_entry_t *entry = adt_entry_find(story, ADT_INCIDENT_REFUSALS, refusal_key(pair));

    if (entry == NULL || entry->count == 0) {
        faults->refused[pair->side] &= ~adt_iu_bit(pair->iu);
        return;
    }
    const bool many = entry->refusals.in_row >= MANY_REFUSALS;

    /* A port that is busy for a moment has not been down. */
    if (entry->lasting &&
        (story->timed ? adt_age(story, &entry->latest) >= ADT_SECONDS(2) : many)) {
        entry->outage = true;
        entry->refusals.certain |= many;
        adt_entry_end(story, entry);
    }
    entry->lasting = false;
    entry->refusals.in_row = 0;
    entry->refusals.passed++;
    if (!entry->raised && --entry->refusals.score == 0) {
        adt_entry_blank(entry);
    }
}

static void
take_pair(adt_story_t *story, adt_faults_t *faults, const adt_pair_t *pair)
{
    if (pair->late) {
        take_late_ack(story, faults, pair);
    }
    if (pair->negative) {
        if (!is_about_loss(pair->reason) && pair->reason != ADT_NAK_LOGIN_IN_PROGRESS &&
            (story->facts->acked_early_in != 0 ? !pair->blamed
                                               : adt_found(story, ADT_RULE_NAK) != NULL)) {
            take_refusal(story, faults, pair);
        }
        return;
    }
    if ((faults->refused[pair->side] & adt_iu_bit(pair->iu)) != 0) {
        take_acceptance(story, faults, pair);
    }
    if (pair->resent) {
        take_second_try(story, faults, pair);
    } else if (pair->iu >= ADT_IU_COMMAND) {
        faults->sides[pair->side].second_tries = 0;
    }
}

void
adt_faults_take(adt_story_t *story, adt_faults_t *faults, const adt_moment_t *moment)
{
    const adt_facts_t *facts = story->facts;

    if (moment->garbage) {
        take_garbage(story, faults, moment);
    }
    if (moment->frame == NULL || moment->side == ADT_NO_SIDE) {
        return;
    }

    if (facts->settlement_count > 0 && facts->settlements[0].outcome == ADT_RECOVERY_SUCCEEDED &&
        faults->sides[moment->side].loser != NULL) {
        adt_entry_lose(faults->sides[moment->side].loser,
                       adt_age(story, &faults->sides[moment->side].began));
    }
    if (facts->cause != ADT_CAUSE_NONE) {
        begin_recovery(story, faults, moment);
    }
    if (moment->pair != NULL) {
        take_pair(story, faults, moment->pair);
    }
}
