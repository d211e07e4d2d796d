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

/* A recorded run. Seeds cover every rate and TCP, with every ACK offset. */
sim_config_t referee_config(uint32_t seed);

/* The acknowledgement of each frame, by its number, or NULL. For g_free(). */
const sim_frame_t **referee_answers(const sim_record_t *record);

/* Each of the ports that it can be, in turn. */
static inline adt_role_t
referee_choose(const sim_breach_t *breach, uint32_t turn)
{
    return breach->by_drive && (turn % 2 == 0 || !breach->by_automation) ? ADT_ROLE_DRIVE
                                                                         : ADT_ROLE_AUTOMATION;
}

static inline const sim_frame_t *
frame_numbered(const sim_record_t *record, uint64_t number)
{
    g_assert_true(number >= 1 && number <= record->frames->len);
    return record->frames->pdata[number - 1];
}
