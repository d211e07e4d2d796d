/* Knows where encryption keys are, so that no field shows them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "scsi/frame.h"

#define ADC_NO_SECRET UINT32_MAX

/* The offset in a command's data from which on it may hold a key, or ADC_NO_SECRET. */
uint32_t adc_secret_start(const adc_task_t *task);

/* The length of the key, if the view starts as a Set Data Encryption page does; else 0. */
uint32_t adc_key_length(const adc_view_t *page);

/* Whether the first Data IU of some other command is a page with a key all the same. Then its own
 * command was missed, and the task is an older one's. */
bool adc_is_misplaced_key(const adc_view_t *data);

/* Zeroes the secret part of a command's whole data. */
void adc_blank_secret(const adc_task_t *task, uint8_t *bytes, uint32_t length);

/* The next three are for the first pass. */

void adc_keys_see_command(const adt_scsi_context_t *context, const adc_task_t *task);

/* Any sound frame. */
void adc_keys_see_frame(const adt_scsi_context_t *context);

/* Data whose command was not captured. Leaves ADC_NOTE_UNSEEN_KEY if it is part of such a page. */
void adc_keys_see_orphan(const adt_scsi_context_t *context, const adc_view_t *data,
                         uint32_t offset);

/* Warns that the capture holds a key, or that it may. */
void adc_warn_of_key(adc_frame_t *frame, const adc_view_t *view, bool certain);

void adc_keys_register(void);
