/* What every decoder is handed: bytes, and the frame that they are shown in.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/fields.h"
#include "scsi/state.h"

/* Part of a tvb. It may stop short of the length that it was said to have. */
typedef struct {
    tvbuff_t *tvb;
    const uint8_t *bytes; /* at `offset` */
    uint32_t offset;
    uint32_t length;
    uint32_t stated; /* at least `length` */
} adc_view_t;

typedef struct {
    const adt_scsi_context_t *context;
    const adc_task_t *task; /* NULL without a command */
    proto_tree *top;
    proto_tree *tree;      /* the "adc" item's; NULL if none of its fields is wanted */
    const char *separator; /* goes before the next word of the Info column */
    bool repeat;           /* the capture holds these bytes already */
} adc_frame_t;

adc_view_t adc_view(tvbuff_t *tvb);

/* `stated` bytes from `at`, or as many of them as the view has. */
static inline adc_view_t
adc_view_part(const adc_view_t *view, uint32_t at, uint64_t stated)
{
    const uint32_t start = MIN(at, view->length);
    const uint32_t size = (uint32_t)MIN(stated, view->stated - MIN(at, view->stated));

    return (adc_view_t){view->tvb, view->bytes + start, view->offset + start,
                        MIN(size, view->length - start), size};
}

/* A big-endian number of up to 8 bytes; 0 unless the view has all of them. */
static inline uint64_t
adc_view_number(const adc_view_t *view, uint32_t at, uint32_t size)
{
    uint64_t value = 0;

    if (at + size <= view->length) {
        for (uint32_t i = 0; i < size; i++) {
            value = value << 8 | view->bytes[at + i];
        }
    }
    return value;
}

/* Bytes that are in no tvb. */
static inline adc_view_t
adc_view_of(const uint8_t *bytes, uint32_t length)
{
    return (adc_view_t){NULL, bytes, 0, length, length};
}

/* Adds the "adc" item over the view, with the name of the task's command if there is a task. */
adc_frame_t adc_frame_begin(const adt_scsi_context_t *context, const adc_task_t *task,
                            const char *name, const adc_view_t *view, proto_tree *top);

/* Adds to the list of words in the Info column. */
void adc_say(adc_frame_t *frame, const char *words);

/* Adds a field over the view, unless that is empty. */
proto_item *adc_add_bytes(proto_tree *tree, int hf, const adc_view_t *view);

/* Adds an expert item that covers no bytes. */
void adc_add_expert(const adc_frame_t *frame, const adc_view_t *view, expert_field *expert);

/* A filter may name a field of another protocol that our tree holds. */
void adc_frame_holds_fields_of(int protocol);

void adc_frame_register(void);
