/* What frames do to the session as a whole: Port Logout, Device Reset, Pause and Time-out, and the
 * signs of a port's state in how it answers other traffic (4.3.2, 7.5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

void adt_session_sent(adt_link_t *link, adt_frame_t *frame);
void adt_session_acknowledged(adt_link_t *link, const adt_port_t *port, const adt_sent_t *sent,
                              const adt_ack_t *ack);

/* A frame ends a silence. If the ports did not spend it as they would have, a stretch has been cut
 * out of the capture, and the frame numbers may not show that. */
void adt_session_after_silence(adt_link_t *link, const adt_frame_t *frame);

/* Aborts all that is under way, and takes the defaults. `by` names what ends the session. */
void adt_session_end(adt_link_t *link, adt_outcome_t outcome, const char *by);
