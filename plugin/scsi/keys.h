/* Keeps encryption keys out of every field, and warns of them. wire/keys.h knows where they are.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "scsi/frame.h"

/* Zeroes the secret part of a command's whole data. */
void adc_blank_secret(const adc_task_t *task, uint8_t *bytes, uint32_t length);

/* Warns that the capture holds a key, or that it may. */
void adc_warn_of_key(adc_frame_t *frame, const adc_view_t *view, bool certain);

void adc_keys_register(void);
