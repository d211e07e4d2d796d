/* Who sent a frame, in a trace that merges both wires without saying.
 *
 * Type and X_ORIGIN settle it for most frames. For the rest, the state of the link makes one port
 * the likely sender; that is enough to follow the link, but not to blame anybody.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"

/* Sets frame->port, if there is any telling. */
void adt_infer_sender(adt_link_t *link, adt_frame_t *frame);
