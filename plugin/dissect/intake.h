/* The first pass: gives the analysis all that the capture holds, and the store what it says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/store.h"

#define ADT_NO_MEMORY "could not be analysed: out of memory" /* a reason for the reader */

/* An entry, as the reader gets it. */
typedef struct {
    const adt_stored_link_t *link;
    const adt_sighting_t *sighting;
    const adt_place_t *place; /* NULL for an event of TCP that gets no entry */
    const adt_facts_t *facts;
    const uint8_t *bytes; /* of a frame or stray run */
    size_t length;
    const adt_event_t *event;
    const adt_revision_t *revision;
    int64_t origin; /* the time of the first packet */
} adt_arrival_t;

/* Takes the place of the store, which then stays empty, so that nothing is decoded or shown. */
typedef struct {
    void (*packet)(const packet_info *pinfo);
    void (*entry)(const adt_arrival_t *arrival);
    /* `why` completes "record N ". */
    void (*unreadable)(const char *why);
} adt_reader_t;

/* Adds the limits on how long a response may take. */
void adt_intake_register_preferences(module_t *module);

void adt_intake_open(const adt_revision_t *revision);
void adt_intake_close(void);

/* For the capture that has just been opened. */
void adt_intake_divert(const adt_reader_t *reader);

/* Call before anything else about a packet. */
void adt_intake_begin_packet(const packet_info *pinfo);

/* Throws an exception when out of memory. */
adt_stored_link_t *adt_intake_new_link(bool tcp);

/* What to tell the analysis about the entry that is added next. */
adt_sighting_t adt_intake_sighting(const packet_info *pinfo, adt_end_t end);

/* Has stray bytes or an unstuffed frame analysed, and adds the entry. A frame's checksum and length
 * are judged here. */
void adt_intake_bytes(adt_stored_link_t *link, const adt_sighting_t *sighting, adt_place_t place,
                      const uint8_t *bytes, size_t length);

void adt_intake_analyse_event(adt_stored_link_t *link, const adt_sighting_t *sighting,
                              const adt_event_t *event, adt_facts_t *facts);

/* Adds the entry of an event that has been analysed. Without a place, only the reader hears of it.
 */
void adt_intake_event(adt_stored_link_t *link, const adt_sighting_t *sighting,
                      const adt_place_t *place, const adt_event_t *event, const adt_facts_t *facts);

/* Adds the entry of a discovery message that has been judged. */
void adt_intake_discovery(const packet_info *pinfo, adt_facts_t *facts);

/* The packet holds ADT that cannot be analysed. `why` is as for the reader. */
void adt_intake_unreadable(const char *why);
