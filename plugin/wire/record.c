/* The records of an adtdump capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/record.h"

#include <string.h>

#include "wire/bytes.h"

/* The low three bits of the code are a mantissa, and the others an exponent. */
static int64_t
lateness_of(uint8_t code)
{
    return code == 0 ? 0 : ((8 + (code & 7)) * ADT_NS_PER_MS) << (code >> 3);
}

static uint8_t
code_of(int64_t lateness)
{
    uint8_t code = 0;

    while (code < UINT8_MAX && lateness_of(code) < lateness) {
        code++;
    }
    return code;
}

void
adt_record_encode(const adt_record_t *record, uint8_t *bytes)
{
    /* Tag 12 names the dissector, and tag 0 ends the list. */
    static const uint8_t tags[ADT_RECORD_TAGS_SIZE] = "\0\x0c\0\x04" ADT_RECORD_DISSECTOR;
    uint8_t *header = bytes + sizeof tags;

    memcpy(bytes, tags, sizeof tags);
    header[0] = ADT_RECORD_VERSION;
    header[1] = (uint8_t)record->kind;
    header[2] = (uint8_t)record->sender;
    header[3] = (uint8_t)record->end;
    adt_put32(header + 4, record->link);
    adt_put32(header + 8, record->baud);
    adt_put16(header + 12, record->damage);
    header[14] = record->flags;
    header[15] = code_of(record->lateness);
}

adt_record_status_t
adt_record_decode(const uint8_t *bytes, size_t length, adt_record_t *record)
{
    if (length > 0 && bytes[0] != ADT_RECORD_VERSION) {
        return ADT_RECORD_UNKNOWN_VERSION;
    }
    if (length < ADT_RECORD_HEADER_SIZE) {
        return ADT_RECORD_SHORT;
    }
    *record = (adt_record_t){
        .kind = (adt_record_kind_t)bytes[1],
        .sender = bytes[2] <= ADT_ROLE_DRIVE ? (adt_role_t)bytes[2] : ADT_ROLE_UNKNOWN,
        .end = bytes[3] <= ADT_END_SERVER ? (adt_end_t)bytes[3] : ADT_END_NONE,
        .link = adt_get32(bytes + 4),
        .baud = adt_get32(bytes + 8),
        .damage = adt_get16(bytes + 12),
        .flags = bytes[14],
        .lateness = lateness_of(bytes[15]),
    };
    return bytes[1] >= ADT_RECORD_FRAME && bytes[1] <= ADT_RECORD_EVENT ? ADT_RECORD_OK
                                                                        : ADT_RECORD_UNKNOWN_KIND;
}

bool
adt_event_has_endpoints(adt_event_code_t code)
{
    return code == ADT_EVENT_OPEN || code == ADT_EVENT_REFUSED;
}

static size_t
text_offset(adt_event_code_t code)
{
    return ADT_EVENT_HEADER_SIZE + (adt_event_has_endpoints(code) ? ADT_ENDPOINTS_SIZE : 0);
}

size_t
adt_event_size(const adt_event_t *event)
{
    return text_offset(event->code) + event->text_length;
}

void
adt_event_encode(const adt_event_t *event, uint8_t *body)
{
    adt_put16(body, (uint16_t)event->code);
    adt_put16(body + 2, event->detail);
    adt_put64(body + 4, event->value);
    if (adt_event_has_endpoints(event->code)) {
        const adt_endpoints_t *endpoints = &event->endpoints;
        uint8_t *block = body + ADT_EVENT_HEADER_SIZE;

        memset(block, 0, 4);
        block[0] = endpoints->ip_version;
        adt_put16(block + 4, endpoints->client_port);
        adt_put16(block + 6, endpoints->server_port);
        memcpy(block + 8, endpoints->client_address, sizeof endpoints->client_address);
        memcpy(block + 24, endpoints->server_address, sizeof endpoints->server_address);
    }
    if (event->text_length > 0) {
        memcpy(body + text_offset(event->code), event->text, event->text_length);
    }
}

bool
adt_event_decode(const uint8_t *body, size_t length, adt_event_t *event)
{
    if (length < ADT_EVENT_HEADER_SIZE) {
        return false;
    }
    const adt_event_code_t code = (adt_event_code_t)adt_get16(body);
    const size_t text_at = text_offset(code);

    if (length < text_at) {
        return false;
    }
    *event = (adt_event_t){
        .code = code,
        .detail = adt_get16(body + 2),
        .value = adt_get64(body + 4),
        .text = (const char *)body + text_at,
        .text_length = length - text_at,
    };
    if (adt_event_has_endpoints(code)) {
        adt_endpoints_t *endpoints = &event->endpoints;
        const uint8_t *block = body + ADT_EVENT_HEADER_SIZE;

        endpoints->ip_version = block[0];
        endpoints->client_port = adt_get16(block + 4);
        endpoints->server_port = adt_get16(block + 6);
        memcpy(endpoints->client_address, block + 8, sizeof endpoints->client_address);
        memcpy(endpoints->server_address, block + 24, sizeof endpoints->server_address);
    }
    return true;
}
