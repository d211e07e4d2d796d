/* Stalls.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/stall.h"

#include <stdio.h>

enum {
    FIRST_TRIES = 3,  /* on a link that has never been up */
    SILENT_TRIES = 4, /* a frame, two Initiate Recovery IUs and a login (4.6.2.5.4) */

    GARBAGE_TRIES = 8,  /* if the tap heard none of them intact */
    MANY_LOGINS = 5,    /* that begin, and do not complete */
    MANY_FRAMES = 16,   /* recoveries, NAKs or logins of one port that lead to nothing */
    UNTIMED_GRACE = 60, /* tries that stand for the time in which a device starts */
};

#define TRIES_APART (ADT_LEAST_TIMEOUT - ADT_LEAST_TIMEOUT / 10)

typedef struct adt_stall_now now_t;
typedef struct adt_run run_t;

bool
adt_stall_is_silent(const adt_stall_t *stall, uint8_t side)
{
    return side != ADT_NO_SIDE && stall->now.parties[side].run.tries >= FIRST_TRIES;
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
    stall->now = (now_t){0};
}

static void
conclude(now_t *now, adt_sign_t sign, uint8_t side, const adt_mark_t *from)
{
    now->from = now->sign == ADT_SIGN_NONE ? *from : now->from;
    now->sign = sign;
    now->side = side;
}

static uint32_t
least_tries(const adt_story_t *story)
{
    return story->up ? SILENT_TRIES : FIRST_TRIES;
}

/* Whether a side has ignored frames that the tap heard intact. */
static bool
ignores(const adt_story_t *story, const adt_party_t *party)
{
    return party->run.tries >= least_tries(story) && party->run.clear >= 2;
}

static adt_sign_t
sign_of_silence(const adt_story_t *story, const run_t *run, uint8_t side)
{
    if (run->refused) {
        return ADT_SIGN_NO_CONNECTION;
    }
    if (run->own_garbage >= 2 && run->own_garbage > run->own_frames) {
        return ADT_SIGN_GARBLED;
    }
    if (run->own_frames >= 2 && run->own_frames >= run->tries / 4) {
        return ADT_SIGN_DEAF;
    }
    return story->frames[side] == 0 && !story->tcp ? ADT_SIGN_UNHEARD : ADT_SIGN_MUTE;
}

/* A side acknowledges nothing. */
static bool
find_silence(const adt_story_t *story, now_t *now)
{
    for (uint8_t side = 0; side < 2; side++) {
        const run_t *run = &now->parties[side].run;
        const adt_party_t *peer = &now->parties[adt_other_side(side)];

        /* A port that comes back may go unheard for a while, until the two are at one rate. */
        if (!ignores(story, &now->parties[side]) ||
            (ignores(story, peer) && peer->run.tries > run->tries)) {
            continue;
        }
        if (ignores(story, peer) && peer->run.tries > run->tries / 2) {
            conclude(now, ADT_SIGN_BOTH_DEAF, ADT_NO_SIDE, &run->first);
        } else {
            conclude(now, sign_of_silence(story, run, side), side, &run->first);
        }
        return true;
    }
    /* It is right to ignore garbage (4.6.2.1). Garbage on a lone wire may be the tap's doing. */
    for (uint8_t side = 0; side < 2; side++) {
        const run_t *run = &now->parties[side].run;

        if (run->tries >= (now->cause != NULL ? least_tries(story) : GARBAGE_TRIES) &&
            (story->heard[side] || story->tcp || now->cause != NULL)) {
            conclude(now, ADT_SIGN_GARBLED, adt_other_side(side), &run->first);
            return true;
        }
    }
    return false;
}

/* Both sides answer, and get nowhere. */
static void
find_deadlock(const adt_story_t *story, now_t *now)
{
    const uint32_t logins = story->up ? MANY_LOGINS : FIRST_TRIES;

    for (uint8_t side = 0; side < 2; side++) {
        const uint8_t other = adt_other_side(side);
        const adt_party_t *party = &now->parties[side];
        const adt_party_t *peer = &now->parties[other];
        const uint32_t tries = party->logins + party->recoveries;
        const bool logs_in = party->logins >= logins || party->login_frames >= MANY_FRAMES;

        const bool gives_up = party->recoveries >= SILENT_TRIES && party->logins > 0 &&
                              peer->naks == 0 && !adt_is_raised(story, ADT_INCIDENT_NOISE, side) &&
                              party->garbage + peer->garbage == 0;

        if (!logs_in && !gives_up && party->recoveries < MANY_FRAMES && peer->naks < MANY_FRAMES) {
            continue;
        }
        if (party->garbage >= tries && party->garbage > peer->garbage &&
            party->garbage >= peer->naks / 2) {
            conclude(now, ADT_SIGN_GARBLED, side, &now->first);
        } else if (peer->naks >= 2 && peer->naks >= tries / 2) {
            conclude(now, ADT_SIGN_REFUSING, other, &now->first);
        } else if (peer->garbage >= tries && peer->garbage > 0) {
            conclude(now, ADT_SIGN_GARBLED, other, &now->first);
        } else if (peer->acks == 0) {
            continue;
        } else if (!logs_in) {
            conclude(now, ADT_SIGN_STUCK, other, &now->first);
        } else if (peer->login_frames == 0) {
            conclude(now, ADT_SIGN_NO_REPLY, other, &now->first);
        } else {
            const bool starts = story->up && party->logins > 2 * peer->logins;

            conclude(now, ADT_SIGN_ENDLESS_LOGIN, starts ? side : ADT_NO_SIDE, &now->first);
        }
        return;
    }
}

/* Whether the sign is one that a device gives while it starts. */
static bool
is_absence(adt_sign_t sign)
{
    return sign <= ADT_SIGN_NO_CONNECTION;
}

/* A port's breach is no reason for its peer to fall silent, unless the silence began with it. */
static const adt_entry_t *
cause_of(const adt_story_t *story, const now_t *now)
{
    const adt_entry_t *cause = now->cause;

    if (cause == NULL || !cause->raised) {
        return now->sign == ADT_SIGN_GARBLED || now->sign == ADT_SIGN_STUCK ? noise_of(story)
                                                                            : NULL;
    }
    const bool began_it = cause->first.id > story->worked.id && cause->first.id <= now->from.id;
    const bool its_own = cause->side == now->side && cause->last.id >= now->from.id;

    return cause->kind == ADT_INCIDENT_FOREIGN || began_it || its_own || !is_absence(now->sign)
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
is_refusal_known(const adt_story_t *story, const now_t *now)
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
    now_t *now = &stall->now;
    const adt_entry_t *cause = cause_of(story, now);
    const bool follows = cause != NULL && cause->kind != ADT_INCIDENT_NOISE;
    const uint8_t side = follows ? cause->side : now->side;
    /* Above the keys that other files give to the same kinds. */
    adt_entry_t *entry = adt_entry(story, kind, UINT32_C(0x10000) + (follows ? 4U : 0U) + side);

    if (entry != now->entry) {
        withdraw(stall);
        stall->before = *entry;
        now->entry = entry;
        adt_entry_begin(story, entry, &now->from);
    }
    entry->outage = true;
    entry->most_tries = now->count > entry->most_tries ? now->count : entry->most_tries;
    entry->sign = now->sign;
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
    const now_t *now = &stall->now;
    const int64_t limit = story->book->limits[ADT_LIMIT_START];
    const int64_t from = now->from.time > stall->away_until ? now->from.time : stall->away_until;
    const adt_entry_t *cause = cause_of(story, now);

    if (!story->timed) {
        return now->count < (is_absence(now->sign) ? UNTIMED_GRACE : ADT_CHANCE_TRIES);
    }
    return story->now.time - from <
           (is_absence(now->sign) && cause == NULL ? limit / share : ADT_BRIEF);
}

static void
diagnose(adt_story_t *story, adt_stall_t *stall)
{
    now_t *now = &stall->now;

    if (!find_silence(story, now)) {
        find_deadlock(story, now);
    }
    if (!story->up && now->cause != NULL && now->cause->kind == ADT_INCIDENT_FOREIGN) {
        conclude(now, ADT_SIGN_GARBLED, now->cause->side, &now->first);
    }
    if (now->sign == ADT_SIGN_NONE) {
        return;
    }
    if (!story->up) {
        show(story, stall, ADT_INCIDENT_NEVER_UP);
    } else if (now->entry != NULL ||
               !((story->leaving && is_within_grace(story, stall, 4)) ||
                 (now->restarted && adt_age(story, &now->first) < ADT_BRIEF) ||
                 (now->sign == ADT_SIGN_REFUSING && is_refusal_known(story, now)))) {
        show(story, stall, kind_of(now->sign));
    }
}

/* The link works again, or the silent port answers. */
static void
end_episode(adt_story_t *story, adt_stall_t *stall)
{
    now_t *now = &stall->now;
    const bool first_login = !story->up && now->begins_with_login;

    if (now->entry == NULL) {
        /* It never came to an incident. */
    } else if ((first_login && is_within_grace(story, stall, 4)) ||
               (story->leaving && is_within_grace(story, stall, 1)) ||
               (now->restarted && story->timed && adt_age(story, &now->first) < ADT_BRIEF) ||
               now->count < SILENT_TRIES || adt_stall_may_be_chance(story, stall, now->count)) {
        withdraw(stall);
    } else {
        if (!story->up) {
            show(story, stall, kind_of(now->sign));
        }
        now->entry->remark = now->was_reset ? " It had lost its state, as after a reset." : NULL;
        adt_entry_end(story, now->entry);
        adt_explain(story, now->first.id, true, NULL);
    }
    *now = (now_t){0};
}

/* The other side tries to be answered by this one. */
static void
try_side(adt_story_t *story, now_t *now, uint8_t side, bool clear)
{
    run_t *run = &now->parties[side].run;
    const int64_t waited = story->now.time - run->last_try;

    if (story->timed && run->clear == 0 && waited > 2 * ADT_BRIEF) {
        *run = (run_t){0};
    }
    if (run->tries > 0 && story->timed && waited < TRIES_APART) {
        return;
    }
    if (run->tries == 0) {
        *run = (run_t){.first = story->now};
    }
    run->tries++;
    run->clear += clear;
    run->last_try = story->now.time;
    now->count++;
}

static void
take_acknowledgement(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    now_t *now = &stall->now;
    const adt_frame_t *frame = moment->frame;
    const bool negative = frame->iu == ADT_IU_NAK || frame->iu == ADT_IU_RECOVERY_NAK;
    adt_party_t *party = &now->parties[moment->side];
    adt_party_t *peer = &now->parties[adt_other_side(moment->side)];

    if (now->sign != ADT_SIGN_NONE && is_absence(now->sign) && ignores(story, party)) {
        if (story->up && cause_of(story, now) == NULL) {
            end_episode(story, stall);
            return;
        }
        peer->logins = peer->login_frames = 0;
    }
    party->acks++;
    party->run = (run_t){0};
    if (negative) {
        party->naks++;
        party->reason = adt_ack_decode(moment->link, frame).nak.reason;
    } else if (moment->pair == NULL && peer->frames == 0) {
        peer->run = (run_t){0}; /* it is understood, though not by the tap */
    }
}

static void
take_frame(adt_story_t *story, adt_stall_t *stall, const adt_frame_t *frame, uint8_t side)
{
    now_t *now = &stall->now;
    const uint8_t other = adt_other_side(side);
    adt_party_t *party = &now->parties[side];
    const bool is_login = frame->iu == ADT_IU_LOGIN;
    const bool begins_login = is_login && !frame->sent.login.accept &&
                              (frame->place == ADT_PLACE_OPENS || party->acks == 0);

    party->frames++;
    party->run.own_frames++;

    party->login_frames += is_login;
    party->logins += begins_login;
    party->recoveries += frame->iu == ADT_IU_RECOVERY;
    if (frame->iu == ADT_IU_LOGOUT) {
        stall->away_until = story->now.time + ADT_SECONDS(frame->sent.duration);
    }
    /* Where the tap hears one wire, only a frame that its sender repeats shows a lack of answers.
     */
    if (is_login || frame->iu == ADT_IU_RECOVERY || now->parties[other].run.tries == 0 ||
        (story->heard[other] && story->timed && frame->use != ADT_USE_TRANSFER &&
         frame->iu != ADT_IU_AER && frame->iu != ADT_IU_AER_EXPANDED)) {
        try_side(story, now, other, true);
        now->parties[other].run.refused = false;
    }
}

static void
take_garbage(adt_story_t *story, now_t *now, const adt_moment_t *moment)
{
    adt_party_t *party = &now->parties[moment->side];
    adt_party_t *peer = &now->parties[adt_other_side(moment->side)];

    party->garbage++;
    party->run.own_garbage++;
    if (peer->garbled || moment->link->tap->mishearing) {
        party->run = (run_t){0}; /* the tap may be the one that cannot understand it */
    }
    if (moment->length >= ADT_MIN_FRAME || peer->run.clear > 0) {
        try_side(story, now, adt_other_side(moment->side), false);
    }
}

/* A connection that is refused, or closed before any session, weighs as much as two frames. */
static void
take_connection(adt_story_t *story, now_t *now, uint8_t side)
{
    run_t *run = &now->parties[side].run;
    const uint32_t weight = story->up ? SILENT_TRIES / 2 : FIRST_TRIES;

    run->first = run->tries == 0 ? story->now : run->first;
    run->tries += weight;
    run->clear += weight;
    run->refused = true;
    now->count++;
}

/* Without senders, a login that is no reply to anything is its originator's. */
static uint8_t
sender_of(const adt_story_t *story, const now_t *now, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;

    if (frame != NULL && frame->guessed && frame->has_login &&
        now->parties[0].acks + now->parties[1].acks == 0) {
        return adt_originator(&frame->header) != story->first_role;
    }
    return moment->side;
}

/* Counts what is no sign of health. Returns whether it may change the diagnosis. */
static bool
count(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    now_t *now = &stall->now;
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
        take_frame(story, stall, moment->frame, side);
    }
    now->parties[side].garbled = moment->garbage;
    return true;
}

void
adt_stall_take(adt_story_t *story, adt_stall_t *stall, const adt_moment_t *moment)
{
    now_t *now = &stall->now;
    const adt_pair_t *pair = moment->pair;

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
    if (now->count > 1 || moment->frame == NULL || story->facts->finding_count > 0) {
        diagnose(story, stall);
    }
}
