/* Reads the packets of a pcap or pcapng file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "source/source.h"
#include "source/tcp/segment.h"

typedef struct savefile savefile_t;

/* `path` may be "-", and `filter` NULL. Both must outlast the reader. The capture is told of
 * progress, and of packets that are left out for their link type. */
savefile_t *savefile_open(const char *path, const char *filter, adt_capture_t *capture,
                          GError **error);

/* The same, but no packet is left out, whatever its link type. */
savefile_t *savefile_open_whole(const char *path, adt_capture_t *capture, GError **error);

/* False at the end, or with an error. The packet lasts until the next call, and is empty if it is
 * left out. */
bool savefile_next(savefile_t *savefile, packet_t *packet, GError **error);

void savefile_close(savefile_t *savefile);

/* Fails for a DLT_ type in which no segment can be found. */
bool savefile_check_link_type(int link_type, GError **error);
