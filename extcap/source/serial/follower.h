/* Decides at what rate to listen: follows logins and logouts, and searches when it hears garbage.
 *
 * A state machine with no I/O and no clock of its own. Tell it what was read, call
 * adt_follower_tick() at its deadline, and after either ask adt_follower_take() what to do.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/serial/steering.h"

typedef struct adt_follower adt_follower_t;

/* Starts at `baud`, as a guess, hearing neither port. Free it with g_free(). */
adt_follower_t *adt_follower_new(const adt_revision_t *revision, uint32_t baud, bool may_search);

/* Whether there is a port on that sender's wire. With one wire, it cannot wait for ACKs. */
void adt_follower_hears(adt_follower_t *follower, adt_role_t sender, bool hears);

void adt_follower_piece(adt_follower_t *follower, adt_role_t sender, const adt_piece_t *piece);

/* After the pieces that the chunk completed. */
void adt_follower_chunk(adt_follower_t *follower, adt_role_t sender, const adt_chunk_t *chunk,
                        adt_held_t held);

/* Another protocol has just been recognised, so the rate is right, and its bytes are no garbage. */
void adt_follower_foreign(adt_follower_t *follower, int64_t now);

/* INT64_MAX if there is none, as on a link that is idle or well. */
int64_t adt_follower_deadline(const adt_follower_t *follower);
void adt_follower_tick(adt_follower_t *follower, int64_t now);

/* False if there is nothing to do. */
bool adt_follower_take(adt_follower_t *follower, adt_retune_t *retune);

/* The rate last taken could not be set, and the ports are still at `baud`. */
void adt_follower_refuse(adt_follower_t *follower, uint32_t baud, int64_t now);

/* The wire that carries both directions; unknown if none does. */
adt_role_t adt_follower_mixed_wire(const adt_follower_t *follower);

/* True once for each spell of a few seconds in which a wire gave bytes and no good frame. */
bool adt_follower_needs_advice(adt_follower_t *follower, adt_role_t sender);
