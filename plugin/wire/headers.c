/* What can be made out at the start of a damaged frame. Other bytes are unlikely to fit.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/headers.h"

enum {
    LIKELY_PAYLOAD = 1024
};

adt_iu_t
adt_any_iu(const uint8_t *frame)
{
    const adt_header_t header = adt_header_decode(frame);

    return adt_iu(adt_revision(ADT_REVISION_ADT3), &header);
}

bool
adt_is_opaque(adt_iu_t iu)
{
    return iu == ADT_IU_VENDOR || iu == ADT_IU_RESERVED;
}

/* If only a byte of the size is wrong, the checksum is wrong in the same bits. */
static bool
is_missized(const uint8_t *frame, size_t length)
{
    const size_t wrong = (length - ADT_MIN_FRAME) ^ adt_header_decode(frame).payload_size;
    const size_t bits = adt_checksum(frame, length);

    return length >= ADT_MIN_FRAME && (wrong == bits || wrong == bits << 8);
}

adt_headers_t
adt_find_headers(const uint8_t *frame, size_t length, bool guesses)
{
    if (length < ADT_HEADER_SIZE) {
        return (adt_headers_t){0};
    }
    const adt_header_t header = adt_header_decode(frame);
    const adt_iu_t iu = adt_any_iu(frame);
    const size_t stated = ADT_MIN_FRAME + (size_t)header.payload_size;
    const uint64_t by_data =
        length >= ADT_DATA_AT ? ADT_DATA_AT + 1 + (uint64_t)adt_get32(frame + 8) : 0;
    const size_t likely_size = iu < ADT_IU_COMMAND ? ADT_TIMEOUT_SIZE : LIKELY_PAYLOAD;
    const adt_headers_t found = {ADT_HEADER_SIZE, stated, iu == ADT_IU_DATA, adt_is_opaque(iu)};

    if (by_data > ADT_DATA_AT + 1 &&
        (iu == ADT_IU_DATA ? by_data == stated || by_data == length
                           : by_data == stated && frame[ADT_HEADER_SIZE] == 0)) {
        return (adt_headers_t){ADT_DATA_AT, (size_t)by_data, .is_data = true};
    }
    if (stated == length && (length == ADT_MIN_FRAME || iu != ADT_IU_ACK)) {
        return found;
    }
    if (!guesses || header.reserved || iu == ADT_IU_RESERVED) {
        return (adt_headers_t){0};
    }
    if (is_missized(frame, length)) {
        return (adt_headers_t){ADT_HEADER_SIZE, length, found.is_data, found.is_opaque};
    }
    return length <= stated + ADT_DAMAGE_SLACK && header.payload_size <= likely_size
               ? found
               : (adt_headers_t){0};
}
