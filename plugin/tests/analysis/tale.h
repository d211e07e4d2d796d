/* Long scripts, and the incidents that they come to.
 *
 * A tale is a script (script.h) with two additions:
 *
 *     {20| steps; }   so many times over; these may nest
 *     >  =  <         in place of a frame number: the sender's next, its last, or its peer's last.
 *                     A Port Login sets its sender's next to 1.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/listen.h"
#include "analysis/script.h"

/* Plays a tale to a listener. */
void tale_tell(listener_t *listener, const char *tale);

/* Of adt_incident_t, with times from 0. Checks what holds for every list: each incident is marked
 * on a frame within its span, and its words are whole. */
GArray *tale_incidents(const listener_t *listener);

/* As "silence:D!": the kind, then A, D or ? for the port. "!" is an outage, and "!!" one that has
 * not ended. With spaces between. */
char *tale_outline(const GArray *incidents);
