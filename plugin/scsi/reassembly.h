/* Joins the Data IUs of a command. It goes by their offsets, not by whether a frame was sent again,
 * so a retransmission counts once, and counts if the tap missed the original.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "scsi/frame.h"

/* What a Data IU is to its command's data. The numbered values are those of
 * adc.data.problem. */
typedef enum {
    ADC_PIECE_UNSEEN = 1,  /* the command was not captured */
    ADC_PIECE_MISSING = 2, /* bytes before it were not */
    ADC_PIECE_LIMIT = 3,   /* the data is too large to keep */
    ADC_PIECE_EXCESS = 4,  /* it comes after the end of the data */
    ADC_PIECE_SHORT = 5,   /* on a response: the data stopped before its stated end */
    ADC_PIECE_REDACTED = 6,
    ADC_PIECE_WHOLE,
    ADC_PIECE_FRAGMENT,
    ADC_PIECE_REPEAT,
} adc_piece_t;

/* How many bytes a command moves, judging by its CDB and by how its data starts. UINT64_MAX if
 * neither says. */
uint64_t adc_expected_length(const adc_task_t *task, const adc_view_t *start);

/* The next three are for the first pass. The first two may leave ADC_NOTE_REASSEMBLED. */

adc_piece_t adc_reassembly_add(const adt_scsi_context_t *context, adc_task_t *task,
                               const adc_view_t *data, uint32_t offset);

/* At the response. Leaves ADC_NOTE_DATA if the data is incomplete. */
void adc_reassembly_finish(const adt_scsi_context_t *context, const adc_task_t *task);

void adc_reassembly_discard(uint32_t exchange);

/* The data that becomes complete in this frame, or NULL. A key in it has been zeroed. */
GBytes *adc_reassembled(const adt_scsi_context_t *context);

/* For each capture file. */
void adc_reassembly_open(void);
void adc_reassembly_close(void);
