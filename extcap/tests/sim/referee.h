/* Holds a recorded run against the standard. Unlike a tap, it knows what each port received.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "sim/sim.h"

/* The first frame whose sender broke a rule of the link layer, or NULL. *rule names the clause. */
const sim_frame_t *referee_judge(const sim_config_t *config, const sim_record_t *record,
                                 const char **rule);

/* The same for one port. */
const sim_frame_t *referee_judge_port(const sim_config_t *config, const sim_record_t *record,
                                      adt_role_t role, const char **rule);

/* Ends the test if the port broke a rule. */
void referee_assert_conforms(const sim_config_t *config, const sim_record_t *record,
                             adt_role_t role);

/* A recorded run of up to 33 kinds of link: every rate and TCP, with every ACK offset. */
sim_config_t referee_config(uint32_t seed);

static inline const sim_frame_t *
frame_numbered(const sim_record_t *record, uint64_t number)
{
    g_assert_true(number >= 1 && number <= record->frames->len);
    return record->frames->pdata[number - 1];
}
