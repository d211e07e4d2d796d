/* Holds a recorded run against the standard. Unlike a tap, it knows what each port received.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "sim/sim.h"

/* The first frame whose sender broke a rule of the link layer, or NULL. *rule names the clause. */
const sim_frame_t *referee_judge(const sim_config_t *config, const sim_record_t *record,
                                 const char **rule);

static inline const sim_frame_t *
frame_numbered(const sim_record_t *record, uint64_t number)
{
    g_assert_true(number >= 1 && number <= record->frames->len);
    return record->frames->pdata[number - 1];
}
