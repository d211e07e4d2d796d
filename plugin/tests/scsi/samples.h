/* One command for each decoder, with data and the fields that they stand for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "rig.h"

typedef struct {
    bool changer; /* the drive sends it */
    bool out;
    const char *cdb;
    const char *in_cdb[21]; /* as for rig_expect() */
    const char *data;       /* may be NULL */
    const char *in_data[33];
} sample_t;

/* Each ends with a NULL cdb or sense. */
extern const sample_t samples[];

typedef struct {
    const char *sense;
    const char *expected[21];
} sense_sample_t;

extern const sense_sample_t sense_samples[];
