/* The list of formats, and finding out from the start of a file how to read it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_DETECT_H
#define ADT_IMPORT_DETECT_H

#include "import/read/reader.h"

/* Every format, then NULL. */
extern const import_format_t *const import_formats[];

/* By name, in any letter case; NULL if there is none. */
const import_format_t *import_format_find(const char *name);

/* Returns a reader that is ready to run, and leaves the stream set up for it. */
reader_t *detect_reader(stream_t *stream, const char *name, const import_options_t *options,
                        GError **error);

#endif
