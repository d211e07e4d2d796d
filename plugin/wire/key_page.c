/* Which commands move a key, and where it is in their data (SPC and SSC).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/key_page.h"

enum {
    SECURITY_PROTOCOL_OUT = 0xb5,

    TAPE_DATA_ENCRYPTION = 0x20,
    ENCRYPTION_CONFIGURATION = 0x21,

    PARAMETERS_COMPLETE = 0x0030, /* out */
    RANDOM_NUMBER = 0x0030,       /* in */

    PAGE_HEADER_SIZE = 4,
    KEY_LENGTH_AT = 18,
    SHORTEST_KEY = 16,
};

bool
adt_sets_key(const uint8_t *cdb)
{
    return cdb[0] == SECURITY_PROTOCOL_OUT && cdb[1] == TAPE_DATA_ENCRYPTION &&
           adt_get16(cdb + 2) == ADT_SET_DATA_ENCRYPTION;
}

/* No guess at the type of the device comes into this: a wrong one must not show a key. */
uint32_t
adt_secret_start(const uint8_t *cdb)
{
    const uint16_t page = adt_get16(cdb + 2);

    if (cdb[0] == ADT_SECURITY_PROTOCOL_IN) {
        return cdb[1] == TAPE_DATA_ENCRYPTION && page == RANDOM_NUMBER ? PAGE_HEADER_SIZE
                                                                       : ADT_NO_SECRET;
    }
    if (cdb[0] != SECURITY_PROTOCOL_OUT || cdb[1] == ENCRYPTION_CONFIGURATION) {
        return ADT_NO_SECRET;
    }
    if (cdb[1] != TAPE_DATA_ENCRYPTION) {
        return 0;
    }
    return page == ADT_SET_DATA_ENCRYPTION ? ADT_KEY_OFFSET
           : page == PARAMETERS_COMPLETE   ? ADT_NO_SECRET
                                           : PAGE_HEADER_SIZE;
}

static bool
is_page(const uint8_t *data, size_t length)
{
    return length >= ADT_KEY_OFFSET && adt_get16(data) == ADT_SET_DATA_ENCRYPTION;
}

uint32_t
adt_key_length(const uint8_t *data, size_t length)
{
    return is_page(data, length) ? adt_get16(data + KEY_LENGTH_AT) : 0;
}

uint32_t
adt_key_end(const uint8_t *data, size_t length)
{
    return is_page(data, length) ? ADT_KEY_OFFSET + adt_key_length(data, length) : UINT32_MAX;
}

uint32_t
adt_secret_end(const uint8_t *cdb, const uint8_t *data, size_t length)
{
    return adt_sets_key(cdb) ? adt_key_end(data, length) : UINT32_MAX;
}

uint32_t
adt_page_size(const uint8_t *head)
{
    return PAGE_HEADER_SIZE + (uint32_t)adt_get16(head + 2);
}

bool
adt_has_room_for_key(const uint8_t *head)
{
    return adt_key_length(head, ADT_KEY_OFFSET) > 0 &&
           adt_key_end(head, ADT_KEY_OFFSET) <= adt_page_size(head);
}

/* The modes are defined ones, and the reserved bytes are zero. */
bool
adt_is_surely_key_page(const uint8_t *head)
{
    return adt_has_room_for_key(head) && adt_key_length(head, ADT_KEY_OFFSET) >= SHORTEST_KEY &&
           head[6] <= 2 && head[7] <= 3 && adt_get16(head + 12) == 0 && adt_get32(head + 14) == 0;
}
