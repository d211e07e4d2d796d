/* Decides at what rate to listen. steering.c follows the protocol; this file weighs garbage, and
 * searches when the protocol has been lost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/follower.h"

#define MS(count) (ADT_NS_PER_MS * (count))

#define BURST_GAP    MS(50)   /* silence that parts two bursts of garbage */
#define MEMORY       MS(5000) /* silence after which garbage is forgotten */
#define SETTLING     MS(20)   /* bytes this soon after a change were taken in at the old rate */
#define LISTENING    MS(30)   /* from the first garbage to the next guess, plus LISTENING_BYTES */
#define FIRST_REST   MS(3000) /* silence after which a search goes back to 9600 */
#define ADVICE_AFTER MS(3000)
#define FOREIGN_HOLD MS(15000) /* three of LDI's time-outs */

enum {
    LISTENING_BYTES = 40,
    SLOW_BYTES = 16,  /* fewer than any rate makes of a Port Login at 9600 */
    MAX_STRETCH = 64, /* each round of a search listens four times as long, up to this */
};

/* 9600; the last rate, in place of the 0; then table 8, with the commoner rates first. */
static const uint32_t guesses[] = {9600,   0,      115200, 38400,  19200, 57600,
                                   230400, 153600, 76800,  460800, 921600};

typedef enum {
    GUESSED, /* no good frame yet, and no search either */
    LOCKED,
    SEARCHING,
} state_t;

typedef struct {
    int64_t frame_start; /* of the frame that has not ended */
    size_t frame_bytes;  /* 0 if there is none */
    int64_t first_bad;   /* since the last good frame; 0 for none */
    int64_t last_bad;
    size_t slow_bytes; /* in a row, that look as if sent at 9600 */
    bool advised;
} wire_t;

/* Since the last good frame on either wire. */
typedef struct {
    unsigned bursts;
    int64_t burst_start;
    int64_t last;
    bool parted; /* by a silence, from any garbage to come */
} garbage_t;

struct adt_follower {
    adt_steering_t steering;
    bool may_search;
    state_t state;
    uint32_t baud;
    uint32_t last_rate; /* the last but 9600 that was agreed or heard */
    int64_t changed;
    int64_t last_heard;
    int64_t foreign_until;
    adt_retune_t pending;
    wire_t wires[ADT_ROLE_DRIVE + 1];
    garbage_t garbage;

    int64_t next_guess; /* INT64_MAX until there is garbage to justify one */
    int64_t rest_at;    /* INT64_MAX unless a search has left 9600 */
    int64_t rest;
    size_t guess;     /* the next to try */
    unsigned stretch; /* how many times as long as at first a search listens */
    bool refused[G_N_ELEMENTS(guesses)];
};

static void
end_search(adt_follower_t *follower, state_t state)
{
    follower->state = state;
    follower->garbage = (garbage_t){0};
    follower->next_guess = follower->rest_at = INT64_MAX;
    follower->rest = FIRST_REST;
    follower->guess = 0;
    follower->stretch = 1;
    if (follower->baud != ADT_DEFAULT_BAUD) {
        follower->last_rate = follower->baud;
    }
}

adt_follower_t *
adt_follower_new(const adt_revision_t *revision, uint32_t baud, bool may_search)
{
    adt_follower_t *follower = g_new0(adt_follower_t, 1);

    follower->steering.revision = revision;
    follower->may_search = may_search;
    follower->baud = baud;
    follower->changed = -SETTLING;
    end_search(follower, GUESSED);
    return follower;
}

void
adt_follower_hears(adt_follower_t *follower, adt_role_t sender, bool hears)
{
    follower->wires[sender] = (wire_t){0};
    adt_steering_hears(&follower->steering, sender, hears);
}

static void
change(adt_follower_t *follower, adt_retune_t retune, int64_t now)
{
    follower->baud = retune.baud;
    follower->changed = now;
    follower->pending = retune;
}

static void
steer(adt_follower_t *follower, adt_retune_t retune, state_t state, int64_t now)
{
    if (retune.baud != 0 && retune.baud != follower->baud) {
        change(follower, retune, now);
        end_search(follower, state);
    }
}

static void
try_rate(adt_follower_t *follower, uint32_t baud, int64_t now)
{
    change(follower, (adt_retune_t){baud, ADT_RATE_SEARCH}, now);
    adt_steering_forget(&follower->steering);
    follower->state = SEARCHING;
    follower->next_guess = INT64_MAX;
    follower->rest_at = baud != ADT_DEFAULT_BAUD ? now + follower->rest : INT64_MAX;
    for (size_t i = 0; i < G_N_ELEMENTS(follower->wires); i++) {
        follower->wires[i].frame_bytes = 0;
        follower->wires[i].slow_bytes = 0;
    }
}

/* 0 if that entry is not worth trying. */
static uint32_t
guess_at(const adt_follower_t *follower, size_t index)
{
    const uint32_t baud = guesses[index] != 0 ? guesses[index] : follower->last_rate;
    const bool repeat = guesses[index] == follower->last_rate;

    return baud == follower->baud || repeat || follower->refused[index] ? 0 : baud;
}

static void
guess_again(adt_follower_t *follower, int64_t now)
{
    const uint32_t expected = follower->steering.expected;

    follower->next_guess = INT64_MAX;
    if (expected != 0 && expected != follower->baud) {
        try_rate(follower, expected, now);
        return;
    }
    for (size_t tries = 0; tries < G_N_ELEMENTS(guesses); tries++) {
        if (follower->guess == G_N_ELEMENTS(guesses)) {
            /* Frames may be too long to have been heard whole. After the longest, start over. */
            follower->guess = 0;
            follower->stretch = follower->stretch < MAX_STRETCH ? follower->stretch * 4 : 1;
        }
        const uint32_t baud = guess_at(follower, follower->guess++);
        if (baud != 0) {
            try_rate(follower, baud, now);
            return;
        }
    }
}

/* A good rate is given up only for more than noise would explain: three bursts, or one that lasts
 * a second longer than a frame which has lost its SOF. */
static bool
is_enough_garbage(const adt_follower_t *follower)
{
    const garbage_t *garbage = &follower->garbage;
    const int64_t lasted = garbage->last - garbage->burst_start;
    const uint32_t expected = follower->steering.expected;

    if (follower->state == SEARCHING || (expected != 0 && expected != follower->baud)) {
        return true;
    }
    if (follower->state == GUESSED) {
        return garbage->bursts >= 2 || lasted >= MS(500);
    }
    return garbage->bursts >= 3 ||
           lasted >=
               MS(1000) + adt_line_time(follower->baud, follower->steering.agreed.max_payload_size);
}

static void
hear_garbage(adt_follower_t *follower, wire_t *wire, int64_t time)
{
    garbage_t *garbage = &follower->garbage;

    /* Until a change has been made, the ports listen at a rate that the link has left. */
    if (time < follower->foreign_until || follower->pending.baud != 0) {
        return;
    }
    if (wire->first_bad == 0 || time - wire->last_bad > MEMORY) {
        wire->first_bad = time;
    }
    wire->last_bad = MAX(wire->last_bad, time);
    if (!follower->may_search || time < follower->changed + SETTLING) {
        return;
    }
    const bool parted = garbage->parted || time - follower->last_heard >= BURST_GAP;
    if (garbage->bursts == 0 || (parted && time - garbage->last >= BURST_GAP)) {
        const bool forgotten = follower->state == LOCKED && time - garbage->last > MEMORY;

        garbage->bursts = forgotten ? 1 : garbage->bursts + 1;
        garbage->burst_start = time;
        garbage->parted = false;
    }
    garbage->last = MAX(garbage->last, time);
    if (follower->next_guess == INT64_MAX && is_enough_garbage(follower)) {
        follower->next_guess =
            time + follower->stretch * (LISTENING + adt_line_time(follower->baud, LISTENING_BYTES));
    }
}

static void
lock(adt_follower_t *follower)
{
    if (follower->state == SEARCHING && follower->pending.baud == 0) {
        follower->pending = (adt_retune_t){follower->baud, ADT_RATE_LOCK};
    }
    end_search(follower, LOCKED);
}

void
adt_follower_foreign(adt_follower_t *follower, int64_t now)
{
    for (size_t i = 0; i < G_N_ELEMENTS(follower->wires); i++) {
        follower->wires[i].first_bad = follower->wires[i].last_bad = 0;
    }
    follower->foreign_until = now + FOREIGN_HOLD;
    lock(follower);
}

void
adt_follower_piece(adt_follower_t *follower, adt_role_t sender, const adt_piece_t *piece)
{
    wire_t *wire = &follower->wires[sender];

    wire->frame_bytes = 0;
    if (piece->is_frame && piece->damage == ADT_DAMAGE_CHECKSUM) {
        /* Its delimiters and its length are right, which a wrong rate would hardly give. */
        return;
    }
    if (!piece->is_frame || piece->damage != 0) {
        hear_garbage(follower, wire, piece->time);
        return;
    }
    *wire = (wire_t){0};
    lock(follower);
    steer(follower, adt_steering_frame(&follower->steering, sender, piece, follower->baud), LOCKED,
          piece->time);
}

/* An SOF in garbage begins a frame that may never end. A real one keeps coming, and has a size. */
static bool
may_be_frame(const adt_follower_t *follower, const wire_t *wire, int64_t now)
{
    const int64_t lasted = now - wire->frame_start;
    const size_t payload = follower->steering.agreed.max_payload_size;

    if (follower->state == SEARCHING) {
        return lasted < follower->stretch * LISTENING;
    }
    if (follower->state == GUESSED && follower->may_search) {
        return lasted < MS(500);
    }
    return lasted < MS(1000) + 4 * adt_line_time(follower->baud, wire->frame_bytes) &&
           (payload == 0 || wire->frame_bytes <= ADT_WIRE_SIZE(ADT_MIN_FRAME + payload));
}

/* Whether a byte is what a faster receiver makes of a signal at 9600: its samples are low
 * throughout the first slow bit, and alike within each later one. */
static bool
looks_slow(uint8_t byte, uint32_t baud)
{
    uint32_t slow_bit = 0;
    unsigned level = 0;

    for (uint32_t i = 0; i < 8; i++) {
        const uint32_t sampled = (2 * i + 3) * ADT_DEFAULT_BAUD / (2 * baud);
        const unsigned bit = (unsigned)byte >> i & 1U;

        if (sampled == slow_bit && bit != level) {
            return false;
        }
        slow_bit = sampled;
        level = bit;
    }
    return true;
}

/* When a device resets, both ports fall back and log in within a fraction of a second (4.6.2.2),
 * too soon to wait for more bursts. Noise does not look like that on both wires. */
static void
listen_for_fallback(adt_follower_t *follower, wire_t *wire, const adt_chunk_t *chunk)
{
    if (!follower->may_search || follower->state != LOCKED ||
        follower->baud < 2 * ADT_DEFAULT_BAUD) {
        return;
    }
    for (size_t i = 0; i < chunk->length; i++) {
        wire->slow_bytes = looks_slow(chunk->bytes[i], follower->baud) ? wire->slow_bytes + 1 : 0;
    }
    if (follower->wires[ADT_ROLE_AUTOMATION].slow_bytes >= SLOW_BYTES &&
        follower->wires[ADT_ROLE_DRIVE].slow_bytes >= SLOW_BYTES) {
        follower->guess = 1;
        try_rate(follower, ADT_DEFAULT_BAUD, chunk->time);
    }
}

void
adt_follower_chunk(adt_follower_t *follower, adt_role_t sender, const adt_chunk_t *chunk,
                   adt_held_t held)
{
    wire_t *wire = &follower->wires[sender];

    follower->garbage.parted |= chunk->time - follower->last_heard >= BURST_GAP &&
                                follower->garbage.last <= follower->last_heard;
    follower->last_heard = chunk->time;
    if (held == ADT_HELD_NOTHING) {
        return;
    }
    if (held == ADT_HELD_FRAME) {
        if (wire->frame_bytes == 0) {
            wire->frame_start = chunk->time;
            wire->frame_bytes = 1; /* where in the chunk it began is not known */
        } else {
            wire->frame_bytes += chunk->length;
        }
    }
    if (held == ADT_HELD_STRAY || chunk->line_error || !may_be_frame(follower, wire, chunk->time)) {
        hear_garbage(follower, wire, chunk->time);
        listen_for_fallback(follower, wire, chunk);
    }
}

int64_t
adt_follower_deadline(const adt_follower_t *follower)
{
    return MIN(adt_steering_deadline(&follower->steering),
               MIN(follower->next_guess, follower->rest_at));
}

void
adt_follower_tick(adt_follower_t *follower, int64_t now)
{
    const adt_retune_t retune = adt_steering_tick(&follower->steering, now);

    steer(follower, retune, retune.cause == ADT_RATE_LOGIN ? LOCKED : GUESSED, now);
    if (now >= follower->next_guess) {
        guess_again(follower, now);
    } else if (now >= follower->rest_at) {
        /* A silent link will begin again at 9600. If it is only slow, wait longer next time. */
        follower->rest = MIN(2 * follower->rest, 100 * FIRST_REST);
        follower->guess = 0;
        try_rate(follower, ADT_DEFAULT_BAUD, now);
    }
}

bool
adt_follower_take(adt_follower_t *follower, adt_retune_t *retune)
{
    *retune = follower->pending;
    follower->pending.baud = 0;
    return retune->baud != 0;
}

void
adt_follower_refuse(adt_follower_t *follower, uint32_t baud, int64_t now)
{
    for (size_t i = 0; i < G_N_ELEMENTS(guesses); i++) {
        follower->refused[i] |= guesses[i] == follower->baud;
    }
    if (follower->last_rate == follower->baud) {
        follower->last_rate = 0;
    }
    follower->baud = baud;
    if (follower->state == SEARCHING) {
        guess_again(follower, now);
    }
}

adt_role_t
adt_follower_mixed_wire(const adt_follower_t *follower)
{
    return follower->steering.mixed;
}

bool
adt_follower_needs_advice(adt_follower_t *follower, adt_role_t sender)
{
    wire_t *wire = &follower->wires[sender];
    const bool due = !wire->advised && wire->last_bad - wire->first_bad >= ADVICE_AFTER;

    wire->advised |= due;
    return due;
}
