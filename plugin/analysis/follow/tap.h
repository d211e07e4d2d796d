/* How far the tap can be trusted: what it has heard, and the signs that it misses things.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* How grave a sign is that the capture is imperfect. Each includes those before it. */
typedef enum {
    ADT_DOUBT_FLAW,    /* a frame may be missing, garbled or out of order */
    ADT_DOUBT_MISSING, /* a numbered frame is missing */
    ADT_DOUBT_HOLE,    /* enough may be missing to hide a whole login */
    ADT_DOUBT_DEAF,    /* the tap says that it did not listen for a while */
    ADT_DOUBT_COUNT,
} adt_doubt_t;

/* For how many frames the capture must have given no such sign, before a rule may rest on several
 * frames. No rule is fooled by one missing frame; these say how unlikely more must be. */
typedef enum {
    ADT_TRUST_ANY = 0,       /* the frames seen prove it, whatever else was sent */
    ADT_TRUST_NEARBY = 8,    /* no accident lies close enough to be the likely explanation */
    ADT_TRUST_RECENT = 32,   /* it would take three missing frames or more to excuse the port */
    ADT_TRUST_LASTING = 1000 /* two would do */
} adt_trust_t;

/* Positions are 0 if there was no such thing. */
typedef struct adt_tap_state {
    uint32_t doubt_at[ADT_DOUBT_COUNT];
    /* What holds only until the next doubt notes this count, and holds while it is the same. */
    uint32_t doubts[ADT_DOUBT_COUNT];
    uint32_t accidents;   /* counts the doubts again, but those close together as one */
    uint32_t accident_at; /* of the latest that was counted */
    uint32_t noise_at[2]; /* of the latest two signs that bits are flipped; the older first */
    bool garbled[2];      /* the side has had garbage since the link's last intact frame */
    uint32_t spoilt[2];   /* counts each side's damaged frames and runs of stray bytes */
    uint32_t skew_at;     /* of the latest frame to come after its acknowledgement */
    uint32_t heard_at[2]; /* of each side's latest bytes before the current ones */
    uint32_t frames[2];   /* each side's intact ones */

    bool searching;       /* the tap is guessing the rate */
    bool mishearing;      /* it has had garbage at a wrong rate, and no intact frame since */
    uint32_t proven_baud; /* of an intact frame since either rate last changed; 0 if none */
} adt_tap_state_t;

void adt_tap_doubt(adt_link_t *link, adt_doubt_t doubt);

/* Bits have been flipped or lost. `several` says that one bit does not explain the damage. */
void adt_tap_noise(adt_link_t *link, bool several);

/* Bytes or line errors have come that are no frame. `port` may be NULL. */
void adt_tap_garbage(adt_link_t *link, const adt_port_t *port);

/* The current frame comes after its acknowledgement. */
void adt_tap_misordered(adt_link_t *link);

/* The first comes before an intact frame is followed, the second after any bytes. `port` may be
 * NULL. */
void adt_tap_intact(adt_link_t *link);
void adt_tap_heard(adt_link_t *link, const adt_port_t *port, bool intact);

/* The tap's rate has changed, or the link's. */
void adt_tap_retuned(adt_link_t *link, bool searching);

/* Garbage has come. Returns whether the tap's rate explains it, given the link's (0 if unknown). */
bool adt_tap_mishears(adt_link_t *link, uint32_t link_baud);

bool adt_trusted(const adt_link_t *link, adt_trust_t trust);

/* Whether the line has shown enough damage of late for some to have passed the checksum. */
bool adt_is_noisy(const adt_link_t *link);

static inline bool
adt_is_one_bit(uint64_t bits)
{
    return bits != 0 && (bits & (bits - 1)) == 0;
}

static inline uint32_t
adt_heard_at(const adt_link_t *link, const adt_port_t *port)
{
    return link->tap->heard_at[port->side];
}
