/* The steps of an import, in the order in which import.c takes them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "import/import.h"

/* detect.c */

/* Leaves the stream set up for the format. */
const import_format_t *detect_format(stream_t *stream, const char *name,
                                     const import_options_t *options, GError **error);

unsigned detect_reading(const stream_block_t *head, const import_options_t *options,
                        const import_format_t *format);

/* assign.c */

/* Removes the other channels from reader->channels, and says what it chose. `role` is that of a
 * file that holds one wire, and otherwise unknown. A failure is in reader->error. */
bool assign_roles(reader_t *reader, adt_role_t role);

/* "the automation device" or "the drive". */
const char *assign_role_phrase(adt_role_t role);

/* interleave.c */

typedef struct interleaver interleaver_t;

/* Each wire keeps its own order. With `by_time` the times decide between them, and the protocol
 * only where they are equal; otherwise the protocol alone. */
interleaver_t *interleaver_new(channel_t *first, channel_t *second, bool by_time);

void interleaver_free(interleaver_t *interleaver);

/* As channel_take(), and says whose the item is. */
item_t *interleaver_take(interleaver_t *interleaver, channel_t **channel);
