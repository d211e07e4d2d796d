/* Decides which bytes of a link hold an encryption key, for the plugin and for adtdump alike.
 *
 * It goes by the command, or failing that by the shape of the data. It never looks ahead.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "wire/key_page.h"
#include "wire/record.h"

enum {
    ADT_KEY_EXCHANGES = 16,
    ADT_KEY_WIRES = 3,
};

typedef enum {
    ADT_KEY_NONE,
    ADT_KEY_UNKNOWN, /* nothing speaks for a key, but the capture lacks what would rule one out */
    ADT_KEY_BESIDE,  /* it follows a key in the same page */
    ADT_KEY_POSSIBLE,
    ADT_KEY_PRESENT,
} adt_secrecy_t;

/* Places are in the unstuffed frame, or in the stray bytes. */
typedef struct {
    adt_secrecy_t secrecy;
    size_t start; /* the key is from here to before `end`; both are 0 with ADT_KEY_NONE */
    size_t end;
    size_t payload; /* from here to before `payload_end` is SCSI data or a vendor's, or may be */
    size_t payload_end;
} adt_secret_t;

typedef struct {
    enum {
        ADT_DATA_UNSEEN, /* its command was not captured */
        ADT_DATA_PLAIN,
        ADT_DATA_SECRET,
    } kind;
    bool is_open;
    bool is_inward;   /* the secret goes to the port that sent the command */
    bool sets_key;    /* the secret is a Set Data Encryption page */
    bool is_shadowed; /* its command took the ID of an open secret one, which may yet go on */
    uint8_t number;   /* of the frame with the command */
    uint8_t start;    /* of the secret, in the data */
    uint8_t head_length;
    uint8_t head[ADT_KEY_OFFSET]; /* how the data begins */
    uint32_t flaws; /* the count of its wire, when it was last sure to be the same exchange */
    uint64_t next;  /* the data has come up to here without a hole */
} adt_key_exchange_t;

typedef struct {
    enum {
        ADT_WIRE_NEW,
        ADT_WIRE_HEARD,
        ADT_WIRE_LOSSY, /* the capture lacks the bytes before the next */
    } state;
    adt_secrecy_t broken; /* of the damaged frame in progress */
    size_t rest;          /* how much more of that frame may come */
    bool has_key_page;    /* in the damage since the last sound frame */
    unsigned recovering;  /* for so many more frames */
    uint8_t number;       /* of the last frame that had one */
    uint32_t flaws;       /* signs that a command may have been missed */
} adt_key_wire_t;

/* One for each link. It starts as all zeroes, and only keys.c looks into it. */
typedef struct {
    adt_key_exchange_t exchanges[ADT_KEY_EXCHANGES]; /* by X_ORIGIN and exchange ID */
    adt_key_wire_t wires[ADT_KEY_WIRES];
    uint8_t commanding[2]; /* the wire that commands come on, by X_ORIGIN; 0 if unknown */
    uint32_t page_end;     /* of the last page with a key */
    unsigned wary;         /* data whose command was missed may come within so many frames */
    bool has_had_key;
} adt_keys_t;

/* Which of a link's wires a record is from; 0 if unknown. */
static inline size_t
adt_key_wire(adt_role_t sender, adt_end_t end)
{
    return end != ADT_END_NONE ? (size_t)end : (size_t)sender;
}

/* These three take all that a link carries, in order. */

adt_secret_t adt_keys_frame(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t length,
                            uint16_t damage);
adt_secret_t adt_keys_stray(adt_keys_t *keys, size_t wire, const uint8_t *bytes, size_t length);
void adt_keys_event(adt_keys_t *keys, size_t wire, const adt_event_t *event);
