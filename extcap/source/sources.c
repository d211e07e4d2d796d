/* The table of sources, in the order of --help and of the list of interfaces.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/source.h"

const adt_source_t *const adt_sources[] = {
    &adt_serial_source,
    &adt_bridge_source,
    &adt_relay_source,
    &adt_net_source,
    &adt_file_source,
    &adt_demo_source,
    NULL,
};
