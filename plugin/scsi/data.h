/* Shows a command's data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "scsi/frame.h"

/* At a response: shows the data that only the response has shown to be at its end. */
void adc_data_finish(adc_frame_t *frame, const adc_view_t *response);

void adc_data_register(int tap);
