/* What a tap on the simulated link sees. A configuration of zeros is a perfect tap: every frame as
 * it was sent, even one that the line then lost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "sim/sim.h"

typedef struct {
    uint32_t seed;
    bool at_receivers; /* sees what the receivers got, when they got it */
    int64_t start;     /* attached at this time, perhaps within a frame */
    adt_role_t only;   /* hears this sender's wire alone */

    /* Chances per frame, from 0 to 1. */
    double miss;
    double garble;
    double rescue; /* at the receivers: sees intact a frame that the receiver lost */

    double byte_errors; /* a chance per byte, as in sim_config_t, but of the tap's own */

    adt_role_t late; /* this sender's frames are seen late, though still in order */
    int64_t lag;     /* by this much */
    bool jitter;     /* or by anything up to it */

    bool swapped;   /* names the wrong sender */
    bool anonymous; /* names none */
} sim_tap_config_t;

typedef struct {
    int64_t time;      /* of the last byte; never runs backwards */
    adt_role_t sender; /* as the tap believes */
    const uint8_t *wire;
    size_t length;
    bool intact;              /* the bytes are the frame's */
    const sim_frame_t *frame; /* the truth */
} sim_sighting_t;

typedef struct sim_tap sim_tap_t;

/* The tap calls sim_next(), and nothing else may. */
sim_tap_t *sim_tap_new(sim_t *sim, const sim_tap_config_t *config);
void sim_tap_free(sim_tap_t *tap);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(sim_tap_t, sim_tap_free)

/* The sighting lasts until the next call. NULL at the end of the run. */
const sim_sighting_t *sim_tap_next(sim_tap_t *tap);
