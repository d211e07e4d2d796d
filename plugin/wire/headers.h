/* What can be made out at the start of a damaged frame. Other bytes are unlikely to fit.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/iu.h"

enum {
    ADT_DATA_AT = ADT_HEADER_SIZE + ADT_DATA_HEADER_SIZE, /* in the frame of a SCSI Data IU */
    ADT_DAMAGE_SLACK = 2, /* by so many bytes may damage change the length of a frame */
};

typedef struct {
    size_t length; /* of the headers; 0 if there is no sign of any */
    size_t whole;  /* the length that the frame should have */
    bool is_data;
    bool is_opaque;
} adt_headers_t;

/* A guess is a header that no size bears out. */
adt_headers_t adt_find_headers(const uint8_t *frame, size_t length, bool guesses);

/* The IU of a header, in whichever revision has it. */
adt_iu_t adt_any_iu(const uint8_t *frame);

/* Whether the standard says nothing of its payload. */
bool adt_is_opaque(adt_iu_t iu);
