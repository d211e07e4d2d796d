/* Chooses the channels of a file that hold the link, and gives them their roles.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_ASSIGN_H
#define ADT_IMPORT_ASSIGN_H

#include "import/read/reader.h"

/* Removes the other channels from reader->channels, and says what it chose. `role` is that of a
 * file that holds one wire, and otherwise unknown. */
bool assign_roles(reader_t *reader, adt_role_t role, GError **error);

/* "the automation device" or "the drive". */
const char *assign_role_phrase(adt_role_t role);

#endif
