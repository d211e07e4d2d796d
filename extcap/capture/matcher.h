/* Matches the frames of a serial link with their acknowledgements, whichever the tap is given
 * first.
 *
 * This serves the ordering and the following of the rate. It judges nothing, and has no clock.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/iu.h"

/* The most by which one direction may be delivered later than the other: USB adapters take up to
 * 16 ms, and the rest is for a busy machine. */
#define ADT_MAX_SKEW (40 * ADT_NS_PER_MS)

enum {
    ADT_MATCHER_DEPTH = 64 /* frames, or early acknowledgements, remembered for each port */
};

/* A good frame, as far as it matters here. */
typedef struct {
    adt_summary_t summary;
    adt_role_t sender;
    int64_t time;
    uint64_t serial; /* the caller's, from 1 */
} adt_seen_t;

typedef struct {
    adt_seen_t frame;
    adt_seen_t acknowledgement;
    /* The serial of a later frame that could only be sent once this one was acknowledged, or 0. */
    uint64_t dependent;
} adt_pair_t;

typedef struct {
    size_t count;
    adt_seen_t oldest_first[ADT_MATCHER_DEPTH];
} adt_seen_list_t;

/* Starts as all zeroes. */
typedef struct {
    adt_seen_list_t unanswered[ADT_ROLE_DRIVE + 1]; /* by sender */
    adt_seen_list_t early[ADT_ROLE_DRIVE + 1];      /* by the sender of the missing frame */
    uint8_t ack_offset;                             /* as last accepted; 0 if not seen */
} adt_matcher_t;

/* True if this completes a pair. */
bool adt_matcher_add(adt_matcher_t *matcher, const adt_seen_t *seen, uint32_t baud,
                     adt_pair_t *pair);
