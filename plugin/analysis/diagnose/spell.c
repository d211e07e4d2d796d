/* What a spell without progress shows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/spell.h"

enum {
    GARBAGE_TRIES = 8, /* if the tap heard none of them intact */
    MANY_FRAMES = 16,  /* recoveries, NAKs or logins of one port that lead to nothing */
};

/* `run` is the one that the reading rests on; NULL if it rests on the whole spell. A short run does
 * not overturn what a long spell has shown. */
static void
conclude(adt_spell_t *spell, adt_sign_t sign, uint8_t side, const adt_run_t *run)
{
    const uint32_t tries = run != NULL ? run->tries : spell->count;

    const bool same = sign == spell->sign && side == spell->side;

    if (!same && tries < spell->tries / 2) {
        return;
    }
    if (spell->sign == ADT_SIGN_NONE) {
        spell->from = run != NULL ? run->first : spell->first;
    }
    spell->tries = same && spell->tries > tries ? spell->tries : tries;
    spell->sign = sign;
    spell->side = side;
}

static uint32_t
least_tries(const adt_story_t *story)
{
    return story->up ? ADT_SILENT_TRIES : ADT_FIRST_TRIES;
}

bool
adt_party_is_silent(const adt_story_t *story, const adt_party_t *party)
{
    return party->run.tries >= least_tries(story) && party->run.clear >= 2;
}

static adt_sign_t
sign_of_silence(const adt_story_t *story, const adt_run_t *run, uint8_t side)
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
find_silence(const adt_story_t *story, adt_spell_t *spell)
{
    for (uint8_t side = 0; side < 2; side++) {
        const adt_run_t *run = &spell->parties[side].run;
        const adt_party_t *peer = &spell->parties[adt_other_side(side)];

        /* A port that comes back may go unheard for a while, until the two are at one rate. */
        if (!adt_party_is_silent(story, &spell->parties[side]) ||
            (adt_party_is_silent(story, peer) && peer->run.tries > run->tries)) {
            continue;
        }
        if (adt_party_is_silent(story, peer) && peer->run.tries > run->tries / 2) {
            conclude(spell, ADT_SIGN_BOTH_DEAF, ADT_NO_SIDE, run);
        } else {
            conclude(spell, sign_of_silence(story, run, side), side, run);
        }
        return true;
    }
    /* It is right to ignore garbage (4.6.2.1). Garbage on a lone wire may be the tap's doing. */
    for (uint8_t side = 0; side < 2; side++) {
        const adt_run_t *run = &spell->parties[side].run;

        if (run->tries >= (spell->cause != NULL ? least_tries(story) : GARBAGE_TRIES) &&
            (story->heard[side] || story->tcp || spell->cause != NULL)) {
            conclude(spell, ADT_SIGN_GARBLED, adt_other_side(side), run);
            return true;
        }
    }
    return false;
}

/* Both sides answer, and get nowhere. */
static void
find_deadlock(const adt_story_t *story, adt_spell_t *spell)
{
    const uint32_t logins = story->up ? ADT_MANY_LOGINS : ADT_FIRST_TRIES;

    for (uint8_t side = 0; side < 2; side++) {
        const uint8_t other = adt_other_side(side);
        const adt_party_t *party = &spell->parties[side];
        const adt_party_t *peer = &spell->parties[other];
        const uint32_t tries = party->logins + party->recoveries;
        const bool logs_in = party->logins >= logins || party->login_frames >= MANY_FRAMES;

        const bool gives_up = party->recoveries >= ADT_SILENT_TRIES && party->logins > 0 &&
                              peer->naks == 0 && !adt_is_raised(story, ADT_INCIDENT_NOISE, side) &&
                              party->garbage + peer->garbage == 0;

        if (!logs_in && !gives_up && party->recoveries < MANY_FRAMES && peer->naks < MANY_FRAMES) {
            continue;
        }
        if (party->garbage >= tries / 2 && party->garbage > peer->garbage &&
            party->garbage >= peer->naks / 2) {
            conclude(spell, ADT_SIGN_GARBLED, side, NULL);
        } else if (peer->naks >= 2 && peer->naks >= tries / 2) {
            conclude(spell, ADT_SIGN_REFUSING, other, NULL);
        } else if (peer->garbage >= tries && peer->garbage > 0) {
            conclude(spell, ADT_SIGN_GARBLED, other, NULL);
        } else if (peer->acks == 0) {
            continue;
        } else if (!logs_in) {
            conclude(spell, ADT_SIGN_STUCK, other, NULL);
        } else if (peer->login_frames == 0) {
            conclude(spell, ADT_SIGN_NO_REPLY, other, NULL);
        } else {
            const bool starts = story->up && party->logins > 2 * peer->logins;

            conclude(spell, ADT_SIGN_ENDLESS_LOGIN, starts ? side : ADT_NO_SIDE, NULL);
        }
        return;
    }
}

void
adt_spell_read(const adt_story_t *story, adt_spell_t *spell)
{
    if (!story->up && spell->cause != NULL && spell->cause->kind == ADT_INCIDENT_FOREIGN) {
        conclude(spell, ADT_SIGN_GARBLED, spell->cause->side, NULL);
    } else if (!find_silence(story, spell)) {
        find_deadlock(story, spell);
    }
}
