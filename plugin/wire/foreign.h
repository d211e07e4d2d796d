/* Recognises what else a drive's library port may speak, from the bytes of one wire.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/deframer.h"

typedef enum {
    ADT_FOREIGN_NONE,
    ADT_FOREIGN_LDI,
    ADT_FOREIGN_ACI, /* a guess, since its framing is not public; only a drive gives these signs */
    ADT_FOREIGN_TELNET,
} adt_foreign_t;

/* Start it as all zeroes. */
typedef struct {
    uint32_t sightings; /* changes with each LDI packet and each sign of ACI */

    /* Private. */
    bool previews;
    adt_foreign_t certain;
    uint64_t bytes; /* since the start, or the last intact ADT frame */
    bool heard_adt;
    struct {
        bool open;
        bool escaped;
        uint16_t at; /* how many unstuffed bytes have followed the STX */
        uint16_t length;
        uint8_t type;
        uint8_t sum;
        uint64_t last_end; /* `bytes` at the end of the last packet; 0 if there was none */
    } ldi;
    struct {
        uint8_t at; /* within a command */
        uint8_t commands;
        uint8_t first_option;
        bool varied;
        bool offered;
    } telnet;
    struct {
        uint64_t signs;
        uint64_t others;
    } aci;
} adt_recogniser_t;

/* Takes the wire's next bytes, however they are cut. */
void adt_recogniser_feed(adt_recogniser_t *recogniser, const uint8_t *bytes, size_t length);

/* In place of that, takes the wire's next piece: a foreign packet may hold an SOF or an EOF, and so
 * be cut into stray bytes and damaged frames. An intact frame undoes all that came before. */
void adt_recogniser_feed_piece(adt_recogniser_t *recogniser, const adt_piece_t *piece);

/* Besides the pieces, takes their bytes before the deframer does. Until the wire has had an intact
 * frame, a packet is then recognised at once, though an SOF in it opens a frame that never ends. */
void adt_recogniser_preview(adt_recogniser_t *recogniser, const uint8_t *bytes, size_t length);

/* What the wire speaks. LDI and Telnet stand until an intact ADT frame; other bytes can withdraw
 * the guess of ACI. */
adt_foreign_t adt_recognised(const adt_recogniser_t *recogniser);

/* The same for a wire whose sender may be known, which can rule out ACI. */
adt_foreign_t adt_recognised_from(const adt_recogniser_t *recogniser, adt_role_t sender);

/* "IBM LDI", "HP ACI" or "Telnet"; empty for none. */
const char *adt_foreign_name(adt_foreign_t protocol);

/* What to do about it, as a clause without a capital or a full stop. */
const char *adt_foreign_cure(adt_foreign_t protocol);
