/* The rotated files of one run, read as one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <gio/gio.h>

typedef struct series series_t;

/* Where to find a frame. */
typedef struct {
    const char *file;
    uint64_t packet; /* Wireshark's number for it in that file */
    uint64_t serial; /* and in the whole capture */
} spot_t;

/* Puts the files in order, by their names. NULL unless they are of one run, with none missing in
 * between. The paths are borrowed. */
series_t *series_new(char *const *paths, GError **error);
void series_free(series_t *series);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(series_t, series_free)

/* Such as "link_*.pcap". */
const char *series_name(const series_t *series);

/* NULL past the last. */
const char *series_file(const series_t *series, size_t index);

/* Writes one capture with the packets of all. Stops at a file that cannot be read whole. It is no
 * error if the reader goes away, since that has its own tale to tell. */
bool series_write(series_t *series, GOutputStream *output, GError **error);

/* For a packet that has been written, by its number in the whole. Any thread may ask. */
spot_t series_locate(const series_t *series, uint64_t packet);
