/* Writes captures for tests, without adtdump, so that the plugin can be tested alone.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/record.h"

typedef struct kit_capture kit_capture_t;

/* A nanosecond pcap file in the scratch folder. */
kit_capture_t *kit_capture_new(const char *name, uint32_t link_type);

/* Frees the writer, and returns the file's path. */
const char *kit_capture_close(kit_capture_t *capture);

/* Any packet. Times are in nanoseconds. */
void kit_capture_packet(kit_capture_t *capture, int64_t time, const uint8_t *bytes, size_t length);

/* The rest need link type ADT_RECORD_LINK_TYPE. */

void kit_capture_record(kit_capture_t *capture, int64_t time, const adt_record_t *record,
                        const uint8_t *body, size_t length);

/* A record for each piece of some wire bytes. `like` gives all but the kind and the damage. */
void kit_capture_wire(kit_capture_t *capture, int64_t time, const adt_record_t *like,
                      const uint8_t *wire, size_t length);
