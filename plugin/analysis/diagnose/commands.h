/* SCSI commands: what they are called, and how long they may take.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "analysis/incident.h"

enum {
    ADT_OPCODE_INQUIRY = 0x12,
    ADT_OPCODE_LOAD_UNLOAD = 0x1b,
    ADT_OPCODE_LOG_SENSE = 0x4d,
};

/* `target` is the device that is to carry it out. */
adt_limit_id_t adt_command_limit(uint8_t opcode, adt_role_t target);

/* NULL if it has none here. */
const char *adt_command_name(uint8_t opcode, adt_role_t target);
