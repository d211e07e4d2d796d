/* Stalls.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/stall.h"

#include <stdio.h>

enum {
    UNTIMED_GRACE = 60, /* tries that stand for the time in which a device starts */
};

bool
adt_stall_is_silent(const adt_stall_t *stall, uint8_t side)
{
    return side != ADT_NO_SIDE && stall->now.parties[side].run.tries >= ADT_FIRST_TRIES;
}

static const adt_entry_t *
noise_of(const adt_story_t *story)
{
    for (const adt_entry_t *entry = story->entries; entry != NULL; entry = entry->next) {
        if (entry->kind == ADT_INCIDENT_NOISE && entry->raised) {
            return entry;
        }
    }
    return NULL;
}

bool
adt_stall_may_be_chance(const adt_story_t *story, const adt_stall_t *stall, uint32_t tries)
{
    const double frames = (double)story->work + 1;
    const double failing = (double)stall->recoveries / frames;

    /* Once in a thousand such captures. */
    return tries <= ADT_CHANCE_TRIES && noise_of(story) != NULL &&
           frames * failing * failing * failing > 0.001;
}

static void
withdraw(adt_stall_t *stall)
{
    if (stall->now.entry != NULL) {
        stall->before.index = stall->now.entry->index;
        *stall->now.entry = stall->before;
        stall->now.entry = NULL;
    }
}

void
adt_stall_drop(adt_stall_t *stall)
{
    withdraw(stall);
    stall->now = (adt_spell_t){0};
}

void
adt_stall_begin(adt_stall_t *stall, uint8_t side, const adt_mark_t *mark)
{
    adt_spell_t *now = &stall->now;

    now->first = now->first.id == 0 || mark->id < now->first.id ? *mark : now->first;
    now->count++;
    now->parties[side].frames++;
    now->parties[adt_other_side(side)].run =
        (adt_run_t){.tries = 1, .clear = 1, .first = *mark, .last_try = mark->time};
}

/* A port's breach is no reason for its peer to fall silent, unless the silence began with it. */
static const adt_entry_t *
cause_of(const adt_story_t *story, const adt_spell_t *now)
{
    const adt_entry_t *cause = now->cause;

    if (cause == NULL || !cause->raised) {
        return now->sign == ADT_SIGN_GARBLED || now->sign == ADT_SIGN_STUCK ? noise_of(story)
                                                                            : NULL;
    }
    const bool began_it = cause->first.id > story->worked.id && cause->first.id <= now->from.id;
    const bool its_own = cause->side == now->side && cause->last.id >= now->from.id;

    return cause->kind == ADT_INCIDENT_FOREIGN || began_it || its_own || !adt_is_absence(now->sign)
               ? cause
               : NULL;
}

static adt_incident_kind_t
kind_of(adt_sign_t sign)
{
    return sign == ADT_SIGN_REFUSING        ? ADT_INCIDENT_REFUSALS
           : sign == ADT_SIGN_ENDLESS_LOGIN ? ADT_INCIDENT_LOGIN_LOOP
                                            : ADT_INCIDENT_SILENCE;
}

/* Whether refusals.c has an incident that covers the stall. */
static bool
is_refusal_known(const adt_story_t *story, const adt_spell_t *now)
{
    for (const adt_entry_t *entry = story->entries; entry != NULL; entry = entry->next) {
        if (entry->sign == ADT_SIGN_REFUSED && entry->raised && entry->last.id >= now->first.id) {
            return true;
        }
    }
    return false;
}

/* Has the entry of a kind show the stall. */
static void
show(adt_story_t *story, adt_stall_t *stall, adt_incident_kind_t kind)
{
    adt_spell_t *now = &stall->now;
    const adt_entry_t *cause = cause_of(story, now);
    const bool follows = cause != NULL && cause->kind != ADT_INCIDENT_NOISE;
    const uint8_t side = follows ? cause->side : now->side;
    /* Above the keys that other files give to the same kinds. */
    adt_entry_t *entry = adt_entry(story, kind, UINT32_C(0x10000) + (follows ? 4U : 0U) + side);

    if (now->entry == NULL || entry != now->entry) {
        withdraw(stall);
        stall->before = *entry;
        now->entry = entry;
        adt_entry_begin(story, entry, &now->from);
    }
    entry->outage = true;
    if (now->tries >= stall->before.most_tries) {
        entry->most_tries = now->tries;
        entry->sign = now->sign;
    }
    entry->side = side;
    entry->cause = cause;
    entry->count = stall->before.count + now->count;
    if (now->sign == ADT_SIGN_REFUSING) {
        snprintf(entry->what, sizeof entry->what, "%s",
                 adt_nak_reason_name(now->parties[now->side].reason));
    }
    adt_entry_raise(story, entry);
    adt_explain(story, now->first.id, true, NULL);
    if (now->sign == ADT_SIGN_REFUSING) {
        adt_retract(story, now->first.id, ADT_SIGN_BIT(REFUSED));
    }
}

/* Whether the stall is no longer than a share of the time that a device may take to start. */
static bool
is_within_grace(const adt_story_t *story, const adt_stall_t *stall, int64_t share)
{
    const adt_spell_t *now = &stall->now;
    const int64_t limit = story->book->limits[ADT_LIMIT_START];
    const int64_t from = now->from.time > stall->away_until ? now->from.time : stall->away_until;
    const adt_entry_t *cause = cause_of(story, now);

    if (!adt_is_absence(now->sign) && now->parties[0].logins < ADT_MANY_LOGINS &&
        now->parties[1].logins < ADT_MANY_LOGINS) {
        return true;
    }
    if (!story->timed) {
        return now->count < UNTIMED_GRACE;
    }
    return story->now.time - from <
           (adt_is_absence(now->sign) && cause == NULL ? limit / share : ADT_BRIEF);
}

static void
diagnose(adt_story_t *story, adt_stall_t *stall)
{
    adt_spell_t *now = &stall->now;

    adt_spell_read(story, now);
    if (now->sign == ADT_SIGN_NONE) {
        return;
    }
    if (!story->up) {
        show(story, stall, ADT_INCIDENT_NEVER_UP);
    } else if (now->entry != NULL ||
               !((story->leaving && adt_is_absence(now->sign) &&
                  is_within_grace(story, stall, 4)) ||
                 (now->restarted && adt_age(story, &now->first) < ADT_BRIEF) ||
                 (now->sign == ADT_SIGN_REFUSING && is_refusal_known(story, now)))) {
        show(story, stall, kind_of(now->sign));
    }
}

/* The link works again, or the silent port answers. */
static void
end_episode(adt_story_t *story, adt_stall_t *stall)
{
    adt_spell_t *now = &stall->now;
    const bool first_login = !story->up && now->begins_with_login;

    if (now->entry == NULL) {
        /* It never came to an incident. */
    } else if ((first_login && is_within_grace(story, stall, 4)) ||
               (story->leaving && is_within_grace(story, stall, 1)) ||
               (now->restarted && story->timed && adt_age(story, &now->first) < ADT_BRIEF) ||
               now->tries < ADT_SILENT_TRIES || adt_stall_may_be_chance(story, stall, now->tries)) {
        withdraw(stall);
    } else {
        if (!story->up) {
            show(story, stall, kind_of(now->sign));
        }
        now->entry->remark = now->was_reset ? " It had lost its state, as after a reset." : NULL;
        adt_entry_end(story, now->entry);
        adt_explain(story, now->first.id, true, NULL);
    }
    *now = (adt_spell_t){0};
}

/* The other side tries to be answered by this one. */
static void
try_side(adt_story_t *story, adt_spell_t *now, uint8_t side, bool clear)
{
    adt_run_t *run = &now->parties[side].run;
    const int64_t waited = story->now.time - run->last_try;

    if (story->timed && run->clear == 0 && waited > 2 * ADT_BRIEF) {
        *run = (adt_run_t){0};
    }
    if (run->tries > 0 && story->timed && waited < ADT_TRIES_APART) {
        return;
    }
    if (run->tries == 0) {
        *run = (adt_run_t){.first = story->now};
    }
    run->tries++;
    run->clear += clear;
    run->last_try = story->now.time;
    now->count++;
}

static void
take_acknowledgement(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    adt_spell_t *now = &stall->now;
    const adt_frame_t *frame = moment->frame;
    const bool negative = frame->iu == ADT_IU_NAK || frame->iu == ADT_IU_RECOVERY_NAK;
    adt_party_t *party = &now->parties[moment->side];
    adt_party_t *peer = &now->parties[adt_other_side(moment->side)];

    if (adt_is_absence(now->sign) && adt_party_is_silent(story, party)) {
        if (story->up && cause_of(story, now) == NULL) {
            end_episode(story, stall);
            return;
        }
        peer->logins = peer->login_frames = 0;
    }
    party->acks++;
    party->run = (adt_run_t){0};
    if (negative) {
        const adt_nak_reason_t reason = adt_ack_decode(moment->link, frame).nak.reason;

        party->naks += reason != ADT_NAK_LOGIN_IN_PROGRESS;
        party->reason = reason;
    } else if (moment->pair == NULL && peer->frames == 0) {
        peer->run = (adt_run_t){0}; /* it is understood, though not by the tap */
    }
}

static void
take_frame(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment, uint8_t side)
{
    const adt_frame_t *frame = moment->frame;
    adt_spell_t *now = &stall->now;
    const uint8_t other = adt_other_side(side);
    adt_party_t *party = &now->parties[side];
    const bool has_timed_out =
        story->timed && story->now.time - now->parties[other].run.last_try >=
                            moment->link->parameters->timeout[frame->port->side];
    const bool is_login = frame->iu == ADT_IU_LOGIN;
    const bool begins_login = is_login && !frame->sent.login.accept &&
                              (frame->place == ADT_PLACE_OPENS || party->acks == 0);

    party->frames++;
    party->run.own_frames++;

    party->login_frames += is_login;
    party->logins += begins_login;
    party->recoveries += frame->iu == ADT_IU_RECOVERY;
    if (frame->sent.resent && frame->sent.recovery != ADT_NO_INDEX) {
        now->parties[other].run = (adt_run_t){0}; /* Initiate Recovery has had its answer */
    }
    if (frame->iu == ADT_IU_LOGOUT) {
        stall->away_until = story->now.time + ADT_SECONDS(frame->sent.duration);
    }
    /* Where the tap hears one wire, only a frame that its sender repeats shows a lack of answers.
     */
    if (is_login || frame->iu == ADT_IU_RECOVERY || now->parties[other].run.tries == 0 ||
        (story->heard[other] && frame->iu != ADT_IU_AER && frame->iu != ADT_IU_AER_EXPANDED &&
         frame->use != ADT_USE_TRANSFER && has_timed_out)) {
        try_side(story, now, other, true);
        now->parties[other].run.refused = false;
    }
}

static void
take_garbage(adt_story_t *story, adt_spell_t *now, const adt_moment_t *moment)
{
    adt_party_t *party = &now->parties[moment->side];
    adt_party_t *peer = &now->parties[adt_other_side(moment->side)];

    party->garbage++;
    party->run.own_garbage++;
    if (peer->garbled || moment->link->tap->mishearing) {
        party->run = (adt_run_t){0}; /* the tap may be the one that cannot understand it */
    }
    if (moment->length >= ADT_MIN_FRAME || peer->run.clear > 0) {
        try_side(story, now, adt_other_side(moment->side), false);
    }
}

/* A connection that is refused, or closed before any session, weighs as much as two frames. */
static void
take_connection(adt_story_t *story, adt_spell_t *now, uint8_t side)
{
    adt_run_t *run = &now->parties[side].run;
    const uint32_t weight = story->up ? ADT_SILENT_TRIES / 2 : ADT_FIRST_TRIES;

    run->first = run->tries == 0 ? story->now : run->first;
    run->tries += weight;
    run->clear += weight;
    run->refused = true;
    now->count++;
}

/* Without senders, a login that is no reply to anything is its originator's. */
static uint8_t
sender_of(const adt_story_t *story, const adt_spell_t *now, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;

    if (frame != NULL && frame->guessed && frame->port != NULL && frame->has_login &&
        now->parties[0].acks + now->parties[1].acks == 0) {
        return adt_role_side(story, adt_originator(&frame->header));
    }
    return moment->side;
}

/* Counts what is no sign of health. Returns whether it may change the diagnosis. */
static bool
count(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    adt_spell_t *now = &stall->now;
    const uint8_t side = sender_of(story, now, moment);
    const adt_event_t *event = moment->event;

    if (event != NULL && !moment->garbage) {
        const bool turned_away = event->code == ADT_EVENT_CLOSE && side == story->server &&
                                 moment->link->tap->frames[1] == 0 &&
                                 moment->link->connection->from_start && !story->in_session &&
                                 story->frames[adt_other_side(side)] > 0;

        if (event->code == ADT_EVENT_REFUSED || turned_away) {
            take_connection(story, now, story->server);
            return true;
        }
        return adt_found(story, ADT_RULE_CONNECTION_LOST) != NULL;
    }
    if (side == ADT_NO_SIDE) {
        return moment->garbage;
    }
    if (moment->garbage) {
        take_garbage(story, now, moment);
    } else if (moment->frame == NULL) {
        return false;
    } else if (adt_iu_is_acknowledgement(moment->frame->iu)) {
        take_acknowledgement(story, stall, moment);
    } else {
        take_frame(story, stall, moment, side);
    }
    now->parties[side].garbled = moment->garbage;
    return true;
}

/* Whether the stall is too short to show through the lateness of the tap, there and back. */
static bool
may_be_the_taps(const adt_story_t *story, const adt_spell_t *now, const adt_link_t *link)
{
    return link->tap->lateness > 0 && story->timed &&
           adt_age(story, &now->first) < 2 * link->tap->lateness + ADT_LEAST_TIMEOUT;
}

void
adt_stall_take(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    adt_spell_t *now = &stall->now;
    const adt_pair_t *pair = moment->pair;

    if (moment->link->tap->held_at == moment->link->now.position &&
        may_be_the_taps(story, now, moment->link)) {
        adt_explain(story, now->first.id, true, NULL);
        adt_stall_drop(stall);
    }
    if (moment->works || moment->logs_in ||
        (pair != NULL && !pair->negative && pair->iu != ADT_IU_LOGIN &&
         pair->iu != ADT_IU_RECOVERY && now->sign == ADT_SIGN_NONE)) {
        end_episode(story, stall);
        return;
    }
    stall->recoveries += story->facts->cause != ADT_CAUSE_NONE;
    if (!count(story, stall, moment)) {
        return;
    }
    if (now->first.id == 0) {
        now->first = story->now;
        now->begins_with_login = true;
    }
    if (moment->frame != NULL && moment->frame->iu > ADT_IU_LOGIN) {
        now->begins_with_login = false;
    }
    if (story->aftermath.cause != NULL && adt_in_aftermath(story)) {
        now->cause = story->aftermath.cause;
    }
    if (may_be_the_taps(story, now, moment->link)) {
        return;
    }
    if (now->count > 1 || moment->frame == NULL || story->facts->finding_count > 0) {
        diagnose(story, stall);
    }
}
