/* Remembers what the analysis said on the first pass, in little space.
 *
 * There is an entry for each frame, run of stray bytes, event and discovery message. Entries have
 * ids that count from 1 in capture order, and last as long as the capture file is open.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

#include "analysis/analysis.h"
#include "dissect/tap.h"
#include "wire/keys.h"

/* Values of a place's `call`. The others count the calls of iADT in a packet, from 0. */
enum {
    ADT_DISCOVERY_CALL = UINT16_MAX - 1,
    ADT_WATCH_CALL = UINT16_MAX,
};

typedef struct {
    adt_link_t *analysis; /* NULL for discovery */
    uint32_t index;       /* as adt.link; ADT_NO_INDEX for discovery */
    bool tcp;
    uint32_t addressed_from; /* the first entry to have the endpoints; 0 if none has */
    adt_endpoints_t endpoints;
    uint32_t setting; /* the store's own */
    adt_keys_t keys;
} adt_stored_link_t;

/* What an entry is, and how its dissector finds it again in the packet. */
typedef struct {
    uint32_t offset; /* these three mean what that dissector likes */
    uint32_t length;
    uint16_t call;
    uint16_t damage;
    uint8_t kind;      /* adt_record_kind_t */
    uint8_t secrecy;   /* adt_secrecy_t */
    uint8_t secret_at; /* with that: so many of its bytes come before any of a key */
    bool late : 1;     /* these two as in adt_cut_t */
    bool joined : 1;
    bool stuffed : 1; /* a frame on TCP has escapes */
    bool redacted : 1;
} adt_place_t;

/* The ids from `first` up to, but without, `end`. */
typedef struct {
    uint32_t first;
    uint32_t end;
} adt_id_range_t;

/* An exchange, with frames named by packet number; 0 is none so far. */
typedef struct {
    uint32_t response;
    uint32_t end;
    adt_outcome_t outcome;
    adt_iu_t request_iu;
    /* A constant: the command's name, the function's for task management, or else the IU's. NULL if
     * the capture lacks the request. */
    const char *request_name;
} adt_exchange_t;

void adt_store_open(void);
void adt_store_close(void);

/* These are for the first pass. */

/* Call before adding a packet's entries. */
void adt_store_begin_packet(const packet_info *pinfo);

adt_stored_link_t *adt_store_new_link(adt_link_t *analysis, bool tcp);
void adt_store_add(adt_stored_link_t *link, const adt_place_t *place, const adt_facts_t *facts);

/* `name` must be a constant. */
void adt_store_name_exchange(uint32_t exchange, adt_iu_t iu, const char *name);

/* These are for any pass. */

adt_id_range_t adt_store_find(const packet_info *pinfo);
bool adt_store_is_empty(void);
uint32_t adt_store_packet(uint32_t id); /* 0 for id 0 */
const adt_place_t *adt_store_place(uint32_t id);
const adt_stored_link_t *adt_store_link(uint32_t id);

/* Gives the facts back with frames named by packet number. */
void adt_store_recall(uint32_t id, adt_facts_t *facts);

/* The packet that acknowledges an entry, or 0. */
uint32_t adt_store_ack_in(uint32_t id);

adt_exchange_t adt_store_exchange(uint32_t exchange);
