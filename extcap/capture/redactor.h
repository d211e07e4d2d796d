/* Sets the keys in records to zero, and changes nothing else that the analysis reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "capture/item.h"

typedef enum {
    ADT_REDACT_NOTHING,
    ADT_REDACT_KEYS,
    ADT_REDACT_PAYLOADS, /* and all SCSI data and vendor payloads */
} adt_redaction_t;

typedef struct adt_redactor adt_redactor_t;

adt_redactor_t *adt_redactor_new(adt_redaction_t redaction);
void adt_redactor_free(adt_redactor_t *redactor);

/* Takes each record in its final order, and returns it or one in its place. */
adt_item_t *adt_redactor_take(adt_redactor_t *redactor, adt_item_t *item);

/* Adds "; " and the text to the account. */
void adt_redactor_remark(adt_redactor_t *redactor, const char *text);

/* The note that ends the capture, and says what was removed. NULL if there has been no record. */
adt_item_t *adt_redactor_account(const adt_redactor_t *redactor);
