/* Who sent a frame, in a trace that merges both wires without saying.
 *
 * Type and X_ORIGIN settle it for most frames. For the rest, the state of the link makes one port
 * the likely sender; that is enough to follow the link, but not to blame anybody.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/follow/link.h"
#include "wire/mixture.h"

typedef struct adt_wires {
    adt_mixture_t mixture; /* of the one wire that the tap has heard */
    adt_role_t mixed;      /* the label of a wire that carries both directions, if one does */
} adt_wires_t;

/* For a frame on the only wire that the tap has heard. If it shows that this carries both
 * directions, the label counts no more, and frame->port is cleared. */
void adt_infer_mixture(adt_link_t *link, adt_frame_t *frame);

/* Sets frame->port, if there is any telling. */
void adt_infer_sender(adt_link_t *link, adt_frame_t *frame);
