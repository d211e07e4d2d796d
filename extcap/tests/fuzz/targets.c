/* adtdump's fuzz targets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "targets.h"

void
fuzz_add_targets(GArray *targets)
{
    g_array_append_val(targets, fuzz_tcp_packets);
    g_array_append_val(targets, fuzz_tcp_segments);
    fuzz_add_import_targets(targets);
    g_array_append_val(targets, fuzz_listing);
    g_array_append_val(targets, fuzz_redactor);
}
