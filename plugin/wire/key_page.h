/* Which commands move a key, and where it is in their data (SPC and SSC).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/frame.h"

#define ADT_NO_SECRET UINT32_MAX

enum {
    ADT_SECURITY_PROTOCOL_IN = 0xa2,
    ADT_SET_DATA_ENCRYPTION = 0x0010, /* the page */
    ADT_KEY_OFFSET = 20,              /* in that page, after its head */
    ADT_KEY_CDB_SIZE = 4,             /* so much of a CDB is read here */
};

/* Whether a CDB announces a Set Data Encryption page. */
bool adt_sets_key(const uint8_t *cdb);

/* The offset in a command's data from which on it may hold a key, or ADT_NO_SECRET. */
uint32_t adt_secret_start(const uint8_t *cdb);

/* Where that secret ends in the data, of which the first `length` bytes are given. */
uint32_t adt_secret_end(const uint8_t *cdb, const uint8_t *data, size_t length);

/* The length of the key, if the data starts as a Set Data Encryption page does; else 0. */
uint32_t adt_key_length(const uint8_t *data, size_t length);

/* And where it ends; UINT32_MAX for any other data. */
uint32_t adt_key_end(const uint8_t *data, size_t length);

/* These three read the head of a page. */

uint32_t adt_page_size(const uint8_t *head);
bool adt_has_room_for_key(const uint8_t *head);

/* Strict enough to try on bytes that are probably something else. */
bool adt_is_surely_key_page(const uint8_t *head);
