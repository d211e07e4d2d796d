/* Feeds the analysis as the plugin would, and keeps what it says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "analysis/analysis.h"

typedef struct {
    adt_analysis_t *analysis;
    GHashTable *links;
    GArray *facts;     /* of adt_facts_t; the record with id n is at index n - 1 */
    GPtrArray *truths; /* likewise, for listen_to(): the sim_frame_t that each came from */
    GArray *slipped;   /* of bool, likewise: it is damaged, and yet passes the checksum */
} listener_t;

/* NULL means ADT-3. */
listener_t *listener_new(const char *revision);
void listener_free(listener_t *listener);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(listener_t, listener_free)

void listener_record(listener_t *listener, int64_t time, const adt_record_t *record,
                     const uint8_t *body, size_t length);
