/* Listens to a simulated link through a simulated tap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/listen.h"
#include "sim/tap.h"

/* Everything that a tap sees of a simulated link, which must keep its record. */
listener_t *listen_to(sim_t *sim, const sim_tap_config_t *tap);

/* One sighting, in records that take their flags and lateness from `like`. */
void listener_hear(listener_t *listener, const sim_sighting_t *sighting, const adt_record_t *like);

/* Prints the frames up to an id beside the truth, to explain a failure. */
void listener_explain(const listener_t *listener, uint32_t id);
