/* The "adt" tap: one adt_tap_t for each frame, run of stray bytes and line event.
 *
 * A retap gives the same values as the first pass.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

#include "analysis/facts.h"
#include "wire/record.h"

#define ADT_TAP_NAME "adt"

/* Everything here lasts as long as the packet's pool. Frames are named by packet number. */
typedef struct {
    adt_record_kind_t kind;
    uint32_t link; /* as adt.link */
    bool tcp;

    /* On a serial link these are the strings "Automation", "Drive" or "Unknown", and no ports. */
    address source;
    address destination;
    uint16_t source_port;
    uint16_t destination_port;

    uint32_t length;     /* of header, payload and checksum, or of the stray bytes */
    uint16_t damage;     /* adt_damage_t flags; the header of a damaged frame may be wrong */
    adt_header_t header; /* this and the next are zero for a frame that shows none */
    adt_iu_t iu;
    bool has_nak;
    adt_nak_t nak;

    const char *summary; /* this frame's part of the Info column */

    /* The sender, pairing, exchange, recovery and findings. Last, because it is large. */
    adt_facts_t facts;
} adt_tap_t;

/* What a conversation filter needs. An index that the packet lacks is ADT_NO_INDEX. */
typedef struct {
    uint32_t link;
    uint32_t exchange;
    uint32_t recovery;
    uint32_t incident;
} adt_indexes_t;

/* The first link, exchange, recovery and incident in a packet that has been dissected before. */
adt_indexes_t adt_packet_indexes(uint32_t packet);

/* The incidents of the packets read so far, the gravest first. `first` and `last` are packet
 * numbers, and `start` counts from the first packet. The caller is to free() the array, which is
 * NULL, with a count of 0, when no capture is open or there is no memory. */
adt_incident_t *adt_capture_incidents(size_t *count);
