/* Decides which bytes of a link hold an encryption key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/keys.h"

#include <string.h>

#include "wire/headers.h"

enum {
    CDB_AT = ADT_HEADER_SIZE + 4, /* these two are in a frame */
    EXPANDED_CDB_AT = ADT_HEADER_SIZE + ADT_EXPANDED_HEADER_SIZE,
    CDB_LENGTH_AT = 6,

    LONGEST_KEY = 1024, /* that is reckoned with where no length is known; a wrapped one is long */

    LAST_NUMBER = 7,
    WARY_FRAMES = 16,    /* a cycle of frame numbers each way */
    RECOVERY_FRAMES = 4, /* Initiate Recovery is followed by fewer retransmissions */
    SHORTEST_LEAK = 4,   /* fewer bytes of a key are worth no guess */
    SHORT_NOISE = 16,
};

static size_t
least(uint64_t one, uint64_t other)
{
    return (size_t)(one < other ? one : other);
}

/* Whether a page with a key starts anywhere in the bytes. */
static bool
find_key_page(adt_keys_t *keys, const uint8_t *bytes, size_t length)
{
    for (size_t at = 0; at + ADT_KEY_OFFSET <= length; at++) {
        if (bytes[at + 1] == ADT_SET_DATA_ENCRYPTION && adt_is_surely_key_page(bytes + at)) {
            keys->page_end = adt_page_size(bytes + at);
            return true;
        }
    }
    return false;
}

static adt_key_exchange_t *
exchange_of(adt_keys_t *keys, const uint8_t *header)
{
    return &keys->exchanges[header[1] >> 4];
}

/* Whether a wire may be that of the port which sends an exchange's commands. */
static bool
may_command(const adt_keys_t *keys, const adt_key_exchange_t *exchange, size_t wire)
{
    const size_t known = keys->commanding[exchange - keys->exchanges >= ADT_KEY_EXCHANGES / 2];

    return wire == 0 || known == 0 || wire == known;
}

/* A drive sets no keys. So where nothing speaks for one, only this wire is in doubt. */
static bool
may_be_automation(const adt_keys_t *keys, size_t wire)
{
    return may_command(keys, keys->exchanges, wire);
}

/* Whether bytes from a wire are to be taken for a key unless something shows otherwise. */
static bool
is_wary(const adt_keys_t *keys, size_t wire)
{
    return (keys->has_had_key || keys->wary > 0) && may_be_automation(keys, wire);
}

static bool
is_key_under_way(const adt_keys_t *keys, size_t wire)
{
    bool found = false;

    for (const adt_key_exchange_t *each = keys->exchanges;
         each < keys->exchanges + ADT_KEY_EXCHANGES; each++) {
        found |= each->kind == ADT_DATA_SECRET && each->is_open &&
                 (each->is_inward || may_command(keys, each, wire));
    }
    return found;
}

static void
take_command(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t cdb_at, size_t end)
{
    adt_key_exchange_t *exchange = exchange_of(keys, frame);
    const adt_header_t header = adt_header_decode(frame);

    if (end < cdb_at + ADT_KEY_CDB_SIZE ||
        (keys->wires[wire].recovering > 0 && exchange->number == header.frame_number &&
         exchange->kind == ADT_DATA_SECRET && adt_secret_start(frame + cdb_at) != ADT_NO_SECRET)) {
        return; /* it is no command, or the same one again */
    }
    const uint8_t *cdb = frame + cdb_at;
    const uint32_t start = adt_secret_start(cdb);

    keys->commanding[header.x_origin] = (uint8_t)wire;
    *exchange = (adt_key_exchange_t){
        .kind = start != ADT_NO_SECRET ? ADT_DATA_SECRET : ADT_DATA_PLAIN,
        .is_open = true,
        .is_inward = cdb[0] == ADT_SECURITY_PROTOCOL_IN,
        .sets_key = adt_sets_key(cdb),
        .is_shadowed = exchange->kind == ADT_DATA_SECRET && exchange->is_open,
        .number = header.frame_number,
        .start = (uint8_t)start,
        .flaws = keys->wires[wire].flaws,
    };
    keys->has_had_key |= exchange->kind == ADT_DATA_SECRET;
    if (exchange->sets_key && end >= cdb_at + CDB_LENGTH_AT + sizeof(uint32_t)) {
        keys->page_end = adt_get32(cdb + CDB_LENGTH_AT);
    }
}

/* Whether data belongs where its exchange has got to. If not, it may be a later command's. */
static bool
is_in_place(const adt_key_exchange_t *exchange, const adt_key_wire_t *wire, uint32_t offset)
{
    return offset < exchange->next ? wire->recovering > 0
                                   : offset == exchange->next && exchange->is_open;
}

static void
advance(adt_key_exchange_t *exchange, uint64_t end)
{
    exchange->next = end > exchange->next ? end : exchange->next;
}

/* The start of the data may come in several IUs. It shows a key whose command was missed. */
static void
collect_head(adt_keys_t *keys, adt_key_exchange_t *exchange, const uint8_t *data, uint32_t offset,
             size_t length)
{
    if (offset >= ADT_KEY_OFFSET || offset > exchange->head_length) {
        return;
    }
    const size_t count = least(length, ADT_KEY_OFFSET - offset);
    const uint8_t *head = exchange->head;

    memcpy(exchange->head + offset, data, count);
    exchange->head_length = (uint8_t)(offset + count);
    if (exchange->head_length < ADT_KEY_OFFSET || exchange->kind == ADT_DATA_SECRET) {
        return;
    }
    if (exchange->kind == ADT_DATA_UNSEEN
            ? adt_has_room_for_key(head)
            : adt_is_surely_key_page(head) && offset + length <= adt_page_size(head)) {
        exchange->kind = ADT_DATA_SECRET;
        exchange->is_inward = false;
        exchange->sets_key = adt_is_surely_key_page(head);
        exchange->start = ADT_KEY_OFFSET;
        keys->page_end = adt_page_size(head);
    } else if (exchange->kind == ADT_DATA_UNSEEN) {
        keys->page_end = 0;
    }
}

/* The part of a Data IU that lies from `start` to before `end` in the command's data. */
static adt_secret_t
part_of_data(adt_secrecy_t secrecy, uint32_t offset, size_t length, uint32_t start, uint32_t end)
{
    const size_t from = least(length, start - least(start, offset));
    const size_t to = least(length, end - least(end, offset));

    if (from == length) {
        return (adt_secret_t){.secrecy = ADT_KEY_NONE};
    }
    return (adt_secret_t){from < to ? secrecy : ADT_KEY_BESIDE, ADT_DATA_AT + from,
                          .end = ADT_DATA_AT + (from < to ? to : from)};
}

/* Whether data lays other bytes over the head of a page, as when a port gives wrong offsets. */
static bool
overlays_head(const adt_key_exchange_t *exchange, const uint8_t *data, uint32_t offset,
              size_t length)
{
    const size_t end = least(exchange->head_length, exchange->start);
    const bool is_new_page =
        offset == 0 && length >= 2 && adt_get16(data) == adt_get16(exchange->head);

    return offset < end && !is_new_page &&
           memcmp(exchange->head + offset, data, least(length, end - offset)) != 0;
}

/* `length` is that of all the payload behind the IU's own header, whatever DATA LENGTH says. */
static adt_secret_t
take_data(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t length)
{
    adt_key_exchange_t *exchange = exchange_of(keys, frame);
    const uint32_t offset = adt_get32(frame + ADT_HEADER_SIZE);
    const size_t stated = least(length, adt_get32(frame + ADT_HEADER_SIZE + sizeof offset));

    if (exchange->kind == ADT_DATA_SECRET &&
        overlays_head(exchange, frame + ADT_DATA_AT, offset, length)) {
        exchange->sets_key = false;
        return part_of_data(ADT_KEY_POSSIBLE, offset, length, 0, UINT32_MAX);
    }
    if (offset == 0 && !exchange->is_open && exchange->kind != ADT_DATA_SECRET) {
        *exchange = (adt_key_exchange_t){ADT_DATA_UNSEEN, .is_open = true};
    }
    const bool in_place = offset == 0 || is_in_place(exchange, &keys->wires[wire], offset);
    const bool is_doubtful =
        !in_place || exchange->is_shadowed ||
        (keys->has_had_key && offset > 0 &&
         (offset < exchange->next || exchange->flaws != keys->wires[wire].flaws));

    exchange->flaws = offset == 0 ? keys->wires[wire].flaws : exchange->flaws;
    if (in_place) {
        collect_head(keys, exchange, frame + ADT_DATA_AT, offset, length);
        advance(exchange, (uint64_t)offset + stated);
    }
    if (exchange->kind == ADT_DATA_SECRET) {
        const uint32_t end = exchange->sets_key && in_place
                                 ? adt_key_end(exchange->head, exchange->head_length)
                                 : UINT32_MAX;

        return part_of_data(end != UINT32_MAX ? ADT_KEY_PRESENT : ADT_KEY_POSSIBLE, offset, length,
                            exchange->start, end);
    }
    if (!may_command(keys, exchange, wire) || !is_doubtful) {
        return find_key_page(keys, frame + ADT_DATA_AT + stated, length - stated)
                   ? (adt_secret_t){ADT_KEY_POSSIBLE, ADT_DATA_AT + stated,
                                    .end = ADT_DATA_AT + length}
                   : (adt_secret_t){.secrecy = ADT_KEY_NONE};
    }
    keys->wary = exchange->kind == ADT_DATA_UNSEEN ? WARY_FRAMES : keys->wary;
    if (!in_place && offset < keys->page_end &&
        !(exchange->kind == ADT_DATA_PLAIN && exchange->is_open)) {
        return part_of_data(ADT_KEY_POSSIBLE, offset, length, ADT_KEY_OFFSET, UINT32_MAX);
    }
    return exchange->is_shadowed ||
                   (offset < ADT_KEY_OFFSET + LONGEST_KEY && !adt_header_decode(frame).x_origin)
               ? part_of_data(ADT_KEY_UNKNOWN, offset, length,
                              exchange->is_shadowed ? 0 : ADT_KEY_OFFSET, UINT32_MAX)
               : (adt_secret_t){.secrecy = ADT_KEY_NONE};
}

/* If it asks for the start of data that has come already, a command has been missed. */
static void
take_transfer_ready(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t end)
{
    adt_key_exchange_t *exchange = exchange_of(keys, frame);

    if (end >= ADT_DATA_AT && adt_get32(frame + ADT_HEADER_SIZE) == 0 && exchange->next > 0 &&
        keys->wires[wire].recovering == 0) {
        exchange->is_open = false;
    }
    if (!exchange->is_open) {
        exchange->next = 0;
        keys->wary = WARY_FRAMES;
    }
}

/* What a sound frame other than SCSI Data does to the exchanges. */
static void
follow(adt_keys_t *keys, size_t wire, adt_iu_t iu, const uint8_t *frame, size_t end)
{
    adt_key_exchange_t *exchange = exchange_of(keys, frame);

    switch (iu) {
    case ADT_IU_COMMAND:
    case ADT_IU_COMMAND_EXPANDED:
        take_command(keys, wire, frame, iu == ADT_IU_COMMAND ? CDB_AT : EXPANDED_CDB_AT, end);
        break;
    case ADT_IU_TRANSFER_READY:
        take_transfer_ready(keys, wire, frame, end);
        break;
    case ADT_IU_RESPONSE:
    case ADT_IU_VHF_DATA:
        exchange->is_open = false;
        break;
    case ADT_IU_RECOVERY:
        keys->wires[wire].recovering = RECOVERY_FRAMES;
        break;
    case ADT_IU_LOGIN:
    case ADT_IU_LOGOUT:
    case ADT_IU_RESET:
        for (size_t each = 0; each < ADT_KEY_EXCHANGES; each++) {
            keys->exchanges[each].is_open &= keys->exchanges[each].kind != ADT_DATA_SECRET;
        }
        break;
    default:
        break;
    }
}

static void
count_frame(adt_key_wire_t *wire, const uint8_t *header)
{
    const uint8_t number = adt_header_decode(header).frame_number;

    wire->flaws += wire->recovering == 0 && number != wire->number % LAST_NUMBER + 1;
    wire->recovering -= wire->recovering > 0;
    wire->number = number;
}

static adt_secret_t
take_sound(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t end)
{
    const adt_iu_t iu = adt_any_iu(frame);
    adt_key_wire_t *own = &keys->wires[wire];
    adt_secret_t secret = {.secrecy = ADT_KEY_NONE};

    own->state = ADT_WIRE_HEARD;
    own->rest = 0;
    own->has_key_page = false;
    if (iu == ADT_IU_ACK && end == ADT_HEADER_SIZE) {
        return secret;
    }
    if (iu >= ADT_IU_COMMAND || iu == ADT_IU_TIMEOUT) {
        keys->wary -= keys->wary > 0;
        count_frame(own, frame);
    }
    if (iu == ADT_IU_DATA && end >= ADT_DATA_AT) {
        secret = take_data(keys, wire, frame, end - ADT_DATA_AT);
        secret.payload = ADT_DATA_AT;
        secret.payload_end = end;
        return secret;
    }
    follow(keys, wire, iu, frame, end);
    if (find_key_page(keys, frame + ADT_HEADER_SIZE, end - ADT_HEADER_SIZE) ||
        (adt_is_opaque(iu) && end > ADT_HEADER_SIZE && is_key_under_way(keys, wire))) {
        secret = (adt_secret_t){ADT_KEY_POSSIBLE, ADT_HEADER_SIZE, .end = end};
    }
    secret.payload = adt_is_opaque(iu) ? ADT_HEADER_SIZE : end;
    secret.payload_end = end;
    return secret;
}

/* None of its bytes can be trusted, so it is harmless only where it fits a harmless exchange. */
static adt_secrecy_t
judge_damaged_data(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t length,
                   const adt_headers_t *headers)
{
    adt_key_exchange_t *exchange = exchange_of(keys, frame);
    adt_key_wire_t *own = &keys->wires[wire];
    const bool is_plain =
        exchange->kind == ADT_DATA_PLAIN && exchange->is_open && !exchange->is_shadowed;

    count_frame(own, frame);
    if (exchange->kind == ADT_DATA_SECRET && exchange->is_inward) {
        return ADT_KEY_POSSIBLE;
    }
    if (!may_command(keys, exchange, wire) && (is_plain || !is_wary(keys, wire))) {
        return ADT_KEY_NONE;
    }
    if (exchange->kind != ADT_DATA_SECRET && headers->length == ADT_DATA_AT &&
        find_key_page(keys, frame, length)) {
        *exchange = (adt_key_exchange_t){ADT_DATA_SECRET, .is_open = true, .start = ADT_KEY_OFFSET};
    } else if (is_plain && headers->length == ADT_DATA_AT) {
        const uint32_t offset = adt_get32(frame + ADT_HEADER_SIZE);

        const bool is_same = exchange->flaws == own->flaws ||
                             (offset > 0 && exchange->head_length > 0 && !keys->has_had_key);

        if (is_same && is_in_place(exchange, own, offset)) {
            advance(exchange, (uint64_t)offset + headers->whole - ADT_DATA_AT - 1);
            return ADT_KEY_NONE;
        }
    }
    if (exchange->kind == ADT_DATA_SECRET && may_command(keys, exchange, wire)) {
        return ADT_KEY_POSSIBLE;
    }
    return may_be_automation(keys, wire) && headers->whole > ADT_DATA_AT + 1 ? ADT_KEY_UNKNOWN
                                                                             : ADT_KEY_NONE;
}

/* Bytes with no header, that continue nothing, are noise or the end of a frame that was missed. */
static bool
may_end_missed_frame(const adt_keys_t *keys, size_t wire, size_t length, bool has_eof)
{
    const adt_key_wire_t *own = &keys->wires[wire];

    if (is_wary(keys, wire) || (own->state == ADT_WIRE_LOSSY && length >= SHORTEST_LEAK)) {
        return true;
    }
    return has_eof &&
           (own->state == ADT_WIRE_NEW ? length > SHORTEST_LEAK
                                       : length > SHORT_NOISE && may_be_automation(keys, wire));
}

/* A byte that became a delimiter splits a frame, and the key, into several pieces. This one has
 * `length` bytes before any EOF. Stray bytes may be a frame whose SOF was lost, or was changed. */
static adt_secret_t
take_damaged(adt_keys_t *keys, size_t wire, const uint8_t *bytes, size_t length, bool is_stray,
             bool has_eof)
{
    adt_key_wire_t *own = &keys->wires[wire];
    const bool under_way = is_key_under_way(keys, wire);
    const bool guesses = own->state != ADT_WIRE_LOSSY && !under_way && !is_wary(keys, wire) &&
                         !(is_stray && own->state == ADT_WIRE_NEW);
    const size_t at = is_stray && length > 0 &&
                      adt_find_headers(bytes + 1, length - 1, guesses).length >=
                          adt_find_headers(bytes, length, guesses).length;
    adt_headers_t headers = adt_find_headers(bytes + at, length - at, guesses);

    if (own->rest > 0 && length <= own->rest + ADT_DAMAGE_SLACK && headers.length != ADT_DATA_AT &&
        (headers.whole != length - at || own->broken != ADT_KEY_NONE)) {
        headers = (adt_headers_t){0};
        own->rest -= least(own->rest, length + 1);
    } else if (headers.length > 0) {
        own->rest = headers.whole - least(headers.whole, length - at);
        own->broken = headers.is_data
                          ? judge_damaged_data(keys, wire, bytes + at, length - at, &headers)
                      : headers.is_opaque && is_wary(keys, wire) ? ADT_KEY_UNKNOWN
                                                                 : ADT_KEY_NONE;
    } else {
        own->broken =
            may_end_missed_frame(keys, wire, length, has_eof) ? ADT_KEY_UNKNOWN : ADT_KEY_NONE;
        own->rest = own->broken != ADT_KEY_NONE && own->state != ADT_WIRE_HEARD ? LONGEST_KEY : 0;
    }
    own->state = ADT_WIRE_HEARD;
    own->has_key_page |= find_key_page(keys, bytes, length);

    const adt_secrecy_t secrecy = own->has_key_page || under_way ? ADT_KEY_POSSIBLE : own->broken;
    const size_t start = headers.length > 0 ? at + headers.length : 0;
    /* The checksum of a frame with no payload tells nothing. */
    const size_t end =
        length == at + ADT_MIN_FRAME && headers.whole == ADT_MIN_FRAME ? start : length;
    const bool is_plain = headers.length > 0 && !headers.is_data && !headers.is_opaque;

    return (adt_secret_t){secrecy, secrecy != ADT_KEY_NONE ? start : 0,
                          secrecy != ADT_KEY_NONE ? end : 0, is_plain ? length : start, length};
}

static adt_secret_t
remember(adt_keys_t *keys, adt_secret_t secret)
{
    keys->has_had_key |= secret.secrecy >= ADT_KEY_POSSIBLE;
    return secret;
}

adt_secret_t
adt_keys_frame(adt_keys_t *keys, size_t wire, const uint8_t *frame, size_t length, uint16_t damage)
{
    return remember(keys, damage == 0 && length >= ADT_MIN_FRAME
                              ? take_sound(keys, wire, frame, length - 1)
                              : take_damaged(keys, wire, frame, length, false,
                                             (damage & ADT_DAMAGE_NO_EOF) == 0));
}

adt_secret_t
adt_keys_stray(adt_keys_t *keys, size_t wire, const uint8_t *bytes, size_t length)
{
    const bool has_eof = length > 0 && bytes[length - 1] == ADT_EOF;

    return remember(keys, take_damaged(keys, wire, bytes, length - has_eof, true, has_eof));
}

void
adt_keys_event(adt_keys_t *keys, size_t wire, const adt_event_t *event)
{
    const bool is_loss = event->code == ADT_EVENT_DROPPED || event->code == ADT_EVENT_PORT_BACK ||
                         (event->code == ADT_EVENT_OPEN && event->detail == ADT_OPEN_ONGOING) ||
                         (event->code == ADT_EVENT_LINE_ERROR && event->detail == ADT_LINE_OVERRUN);

    for (size_t each = 0; each < ADT_KEY_WIRES && is_loss; each++) {
        if (wire == 0 || wire == each) {
            keys->wires[each].state = ADT_WIRE_LOSSY;
            keys->wires[each].rest = 0;
        }
    }
}
