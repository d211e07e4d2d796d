/* The ADT frame: byte stuffing, header and checksum (ADT-3 7.1 to 7.4).
 *
 * A "frame" here is header, payload and checksum, without delimiters or escapes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wire/bytes.h"

enum {
    ADT_SOF = 0x5b,
    ADT_EOF = 0x5d,
    ADT_ESCAPE = 0x7f,
    ADT_ESCAPE_XOR = 0x80,

    /* Ordinary bytes to ADT, but a device in the path may take them for flow control. */
    ADT_XON = 0x11,
    ADT_XOFF = 0x13,

    ADT_HEADER_SIZE = 4,
    ADT_MAX_PAYLOAD = 0xffff,
    ADT_MIN_FRAME = ADT_HEADER_SIZE + 1,
    ADT_MAX_FRAME = ADT_MIN_FRAME + ADT_MAX_PAYLOAD,

    ADT_DEFAULT_BAUD = 9600,
    ADT_BITS_PER_BYTE = 10, /* with the start and stop bits */

    ADT_TCP_PORT = 4169,
    ADT_TLS_PORT = 9614,
    ADT_DISCOVERY_PORT = 4169,
};

#define ADT_NS_PER_MS INT64_C(1000000)
#define ADT_NS_PER_S  INT64_C(1000000000)

/* The most bytes that a frame of `length` bytes takes on the wire. */
#define ADT_WIRE_SIZE(length) (2 * (size_t)(length) + 2)

/* A port's role. The values are those of the adt.sender field and of the capture format. */
typedef enum {
    ADT_ROLE_UNKNOWN = 0,
    ADT_ROLE_AUTOMATION = 1,
    ADT_ROLE_DRIVE = 2,
} adt_role_t;

/* What is wrong with a frame, as a set of flags. The values are those of the capture format. */
typedef enum {
    ADT_DAMAGE_CHECKSUM = 0x0001,
    ADT_DAMAGE_OVER_LENGTH = 0x0002,  /* more payload than the header states */
    ADT_DAMAGE_UNDER_LENGTH = 0x0004, /* less, or not even a header and a checksum */
    ADT_DAMAGE_ESCAPE = 0x0008,       /* an escape that no sender would make */
    ADT_DAMAGE_EARLY_SOF = 0x0010,    /* no EOF: the next SOF came first */
    ADT_DAMAGE_TOO_LONG = 0x0020,     /* no EOF: cut at ADT_MAX_FRAME */
    ADT_DAMAGE_UNFINISHED = 0x0040,   /* no EOF: the capture ended, lost bytes or changed rate */
    ADT_DAMAGE_LINE = 0x0080,         /* a framing error, break or overrun among its bytes */
} adt_damage_t;

#define ADT_DAMAGE_NO_EOF (ADT_DAMAGE_EARLY_SOF | ADT_DAMAGE_TOO_LONG | ADT_DAMAGE_UNFINISHED)

typedef enum {
    ADT_PROTOCOL_LINK = 0,
    ADT_PROTOCOL_SCSI = 1,
    ADT_PROTOCOL_FAST_ACCESS = 2,
    ADT_PROTOCOL_VENDOR = 3,
} adt_protocol_t;

/* Table 49. */
typedef struct {
    uint8_t protocol;
    uint8_t type;
    bool x_origin; /* the drive began the exchange */
    uint8_t exchange_id;
    uint8_t frame_number;
    bool reserved; /* a reserved bit is set */
    uint16_t payload_size;
} adt_header_t;

/* Whether a byte of a frame is sent as an escape and another byte. */
static inline bool
adt_is_special(uint8_t byte)
{
    return byte == ADT_SOF || byte == ADT_EOF || byte == ADT_ESCAPE;
}

/* "Automation", "Drive" or "Unknown". */
const char *adt_role_name(adt_role_t role);

/* The role at the other end; unknown stays unknown. */
static inline adt_role_t
adt_role_peer(adt_role_t role)
{
    return role == ADT_ROLE_AUTOMATION ? ADT_ROLE_DRIVE
           : role == ADT_ROLE_DRIVE    ? ADT_ROLE_AUTOMATION
                                       : ADT_ROLE_UNKNOWN;
}

/* Reads ADT_HEADER_SIZE bytes. */
static inline adt_header_t
adt_header_decode(const uint8_t *bytes)
{
    return (adt_header_t){
        .protocol = (bytes[0] >> 4) & 0x07,
        .type = bytes[0] & 0x0f,
        .x_origin = (bytes[1] & 0x80) != 0,
        .exchange_id = (bytes[1] >> 4) & 0x07,
        .frame_number = bytes[1] & 0x07,
        .reserved = (bytes[0] & 0x80) != 0 || (bytes[1] & 0x08) != 0,
        .payload_size = adt_get16(bytes + 2),
    };
}

/* The device that began a frame's exchange, going by X_ORIGIN. */
static inline adt_role_t
adt_originator(const adt_header_t *header)
{
    return header->x_origin ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
}

/* The checksum of a header and payload (7.4). */
uint8_t adt_checksum(const uint8_t *bytes, size_t length);

/* The checksum and length damage of a frame that ended in an EOF. */
uint16_t adt_frame_check(const uint8_t *frame, size_t length);

/* Writes a frame with header->payload_size bytes of payload, and returns its length. */
size_t adt_frame_build(const adt_header_t *header, const uint8_t *payload, uint8_t *frame);

/* Writes a frame as it is sent, delimiters included, into ADT_WIRE_SIZE(length) bytes. Returns how
 * many it took. */
size_t adt_frame_to_wire(const uint8_t *frame, size_t length, uint8_t *wire);

/* How many bytes adt_frame_to_wire() would write. */
size_t adt_frame_wire_length(const uint8_t *frame, size_t length);

/* The index of the first SOF or EOF, or `length`. */
size_t adt_find_delimiter(const uint8_t *wire, size_t length);

/* Undoes the stuffing of the bytes between two delimiters, into `length` bytes that do not overlap
 * them, and returns how many result. Adds ADT_DAMAGE_ESCAPE to *damage if stuffing the result would
 * not give the same bytes back. */
size_t adt_unstuff(const uint8_t *stuffed, size_t length, uint8_t *frame, uint16_t *damage);

/* How long `count` bytes take on a serial line; 0 if the rate is unknown. */
int64_t adt_line_time(uint32_t baud, size_t count);
