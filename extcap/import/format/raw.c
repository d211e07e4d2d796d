/* Raw binary: the bytes of the wire as they are. With no lines to read, the reader does it all.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/format/format.h"

const import_format_t format_raw = {
    .name = "raw",
    .title = "raw binary",
};
