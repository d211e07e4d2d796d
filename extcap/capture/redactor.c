/* Sets the keys in records to zero.
 *
 * The analysis compares frames: a retransmission with its original, and one damaged frame with the
 * next. So frames that were alike must stay alike, and those that differed must still differ.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/redactor.h"

#include <inttypes.h>
#include <string.h>

#include "wire/keys.h"

enum {
    REMEMBERED = 16, /* frames of a link: more than can be sent again */
    NUMBER_MASK = 0x07,
};

/* What was done to a frame. */
typedef struct {
    uint64_t before; /* these two are digests */
    uint64_t after;
    adt_secret_t secret;
    uint8_t sum;
    uint8_t variant; /* for a damaged frame, any number that differs from its neighbours' */
} treatment_t;

typedef struct {
    adt_keys_t keys;
    treatment_t recent[REMEMBERED];
    size_t count;
} link_t;

typedef enum {
    REMOVED_KEY,
    REMOVED_POSSIBLE,
    REMOVED_PAYLOAD,
    REMOVED_KINDS,
} removed_t;

struct adt_redactor {
    adt_redaction_t redaction;
    GHashTable *links;
    uint64_t bytes[REMOVED_KINDS];
    uint64_t records[REMOVED_KINDS];
    GString *remarks;
    adt_record_t last; /* its kind is 0 until there is a record */
    int64_t last_time;
};

/* A frame or stray run in hand, as the plugin will read it. */
typedef struct {
    uint8_t *bytes;
    size_t length;
    bool is_frame;
    uint16_t damage;
} body_t;

adt_redactor_t *
adt_redactor_new(adt_redaction_t redaction)
{
    adt_redactor_t *redactor = g_new(adt_redactor_t, 1);

    *redactor = (adt_redactor_t){redaction, g_hash_table_new_full(NULL, NULL, NULL, g_free),
                                 .remarks = g_string_new(NULL)};
    return redactor;
}

void
adt_redactor_free(adt_redactor_t *redactor)
{
    g_hash_table_unref(redactor->links);
    g_string_free(redactor->remarks, TRUE);
    g_free(redactor);
}

static link_t *
link_of(const adt_redactor_t *redactor, const adt_item_t *item)
{
    void *id = GUINT_TO_POINTER(item->record.link);
    link_t *link = g_hash_table_lookup(redactor->links, id);

    if (link == NULL) {
        link = g_new0(link_t, 1);
        g_hash_table_insert(redactor->links, id, link);
    }
    return link;
}

static body_t
body_of(const adt_item_t *item)
{
    const size_t length = adt_item_body_length(item);
    body_t body = {g_malloc(length + 1), length, item->record.kind == ADT_RECORD_FRAME,
                   item->record.damage & (ADT_DAMAGE_ESCAPE | ADT_DAMAGE_NO_EOF | ADT_DAMAGE_LINE)};

    if (body.is_frame && (body.damage & ADT_DAMAGE_ESCAPE) != 0) {
        body.length = adt_unstuff(adt_item_body(item), length, body.bytes, &body.damage);
    } else {
        memcpy(body.bytes, adt_item_body(item), length);
    }
    if (body.is_frame && (body.damage & ADT_DAMAGE_NO_EOF) == 0) {
        body.damage |= adt_frame_check(body.bytes, body.length);
    }
    return body;
}

static bool
is_sound(const body_t *body)
{
    return body->is_frame && body->damage == 0;
}

/* FNV-1a. A sound frame is the same under any frame number. */
static uint64_t
digest_of(const body_t *body, size_t wire)
{
    uint64_t digest = UINT64_C(0xcbf29ce484222325) ^ (uint64_t)body->damage << 8 ^ wire;

    for (size_t i = 0; i < body->length - is_sound(body); i++) {
        digest ^=
            i == 1 && is_sound(body) ? body->bytes[i] & (uint8_t)~NUMBER_MASK : body->bytes[i];
        digest *= UINT64_C(0x100000001b3);
    }
    return digest;
}

/* The latest frame that had this digest, before or after its treatment. */
static const treatment_t *
recall(const link_t *link, uint64_t digest, bool after)
{
    for (size_t age = 1; age <= MIN(link->count, REMEMBERED); age++) {
        const treatment_t *each = &link->recent[(link->count - age) % REMEMBERED];

        if ((after ? each->after : each->before) == digest) {
            return each;
        }
    }
    return NULL;
}

static void
count(adt_redactor_t *redactor, removed_t kind, size_t bytes)
{
    redactor->bytes[kind] += bytes;
    redactor->records[kind] += bytes > 0;
}

/* Returns the secret widened to all that was set to zero. */
static adt_secret_t
blank(adt_redactor_t *redactor, const body_t *body, adt_secret_t secret)
{
    const size_t key = secret.end - secret.start;

    count(redactor, secret.secrecy == ADT_KEY_PRESENT ? REMOVED_KEY : REMOVED_POSSIBLE, key);
    if (redactor->redaction == ADT_REDACT_PAYLOADS && secret.payload < secret.payload_end) {
        secret.start = key > 0 ? MIN(secret.start, secret.payload) : secret.payload;
        secret.end = secret.payload_end;
        count(redactor, REMOVED_PAYLOAD, secret.end - secret.start - key);
    }
    memset(body->bytes + secret.start, 0, secret.end - secret.start);
    return secret;
}

/* By how much a damaged frame's checksum is wrong may be a byte of the key. So it is made wrong by
 * some other value, of the kind that the framing rules take it for. */
static uint8_t
disguise(uint8_t wrong, uint8_t variant)
{
    if (wrong == 0 || wrong == ADT_XON || wrong == ADT_XOFF) {
        return wrong;
    }
    return (wrong & (wrong - 1)) == 0 ? (uint8_t)(1U << variant % 8) : variant | 0xc0;
}

/* Sets the bytes to zero and mends the checksum. Returns what that took. */
static treatment_t
treat(adt_redactor_t *redactor, link_t *link, size_t wire, const body_t *body, adt_secret_t secret,
      adt_secret_t *blanked)
{
    const uint8_t wrong = adt_checksum(body->bytes, body->length);
    treatment_t treatment = {digest_of(body, wire), .secret = secret};
    const treatment_t *same = recall(link, treatment.before, false);

    /* A repeat may come when less is known about it, or more. */
    if (same != NULL) {
        treatment.secret = same->secret;
    }
    *blanked = blank(redactor, body, treatment.secret);
    treatment.after = digest_of(body, wire);
    treatment.sum = adt_checksum(body->bytes, body->length) ^ wrong;

    const treatment_t *like = is_sound(body) ? recall(link, treatment.after, true) : NULL;

    if (same != NULL || !is_sound(body)) {
        treatment.variant = same != NULL ? same->variant : (uint8_t)link->count;
    } else if (like != NULL) {
        treatment.variant = like->variant ^ (like->sum == treatment.sum ? ADT_VARIANT_SAME_SUM
                                                                        : ADT_VARIANT_OTHER_SUM);
    }
    if (blanked->start < blanked->end && body->is_frame && body->length >= ADT_MIN_FRAME &&
        (body->damage & ADT_DAMAGE_NO_EOF) == 0) {
        body->bytes[body->length - 1] =
            adt_checksum(body->bytes, body->length - 1) ^ disguise(wrong, treatment.variant);
        /* Zeroes in place of a header may fit a short frame. */
        body->bytes[body->length - 1] ^= !is_sound(body) &&
                                         adt_frame_check(body->bytes, body->length) == 0 &&
                                         (body->damage & ADT_DAMAGE_LINE) == 0;
    }
    return link->recent[link->count++ % REMEMBERED] = treatment;
}

/* The body of a record with a bad escape is as it was on the wire. A zero stands in for that. */
static adt_item_t *
restuff(const adt_item_t *item, const body_t *body, size_t zero_at)
{
    g_autofree uint8_t *wire = g_malloc(ADT_WIRE_SIZE(body->length));
    size_t length = 0;

    for (size_t i = 0; i < body->length; i++) {
        if (i == zero_at || adt_is_special(body->bytes[i])) {
            wire[length++] = ADT_ESCAPE;
            wire[length++] = body->bytes[i] ^ ADT_ESCAPE_XOR;
        } else {
            wire[length++] = body->bytes[i];
        }
    }
    return adt_item_of_piece(&item->record,
                             &(adt_piece_t){true, item->record.damage, wire, length, item->time});
}

static adt_item_t *
take_body(adt_redactor_t *redactor, adt_item_t *item, body_t body)
{
    link_t *link = link_of(redactor, item);
    const size_t wire = adt_key_wire(item->record.sender, item->record.end);
    const uint8_t *bytes = body.bytes;
    const adt_secret_t secret =
        body.is_frame ? adt_keys_frame(&link->keys, wire, bytes, body.length, body.damage)
                      : adt_keys_stray(&link->keys, wire, bytes, body.length);
    adt_secret_t blanked;

    if ((secret.secrecy == ADT_KEY_NONE && secret.payload == secret.payload_end) ||
        ((item->record.flags & ADT_RECORD_REDACTED) != 0 &&
         redactor->redaction == ADT_REDACT_KEYS)) {
        return item;
    }
    const treatment_t treatment = treat(redactor, link, wire, &body, secret, &blanked);

    if (blanked.start == blanked.end && treatment.secret.secrecy < ADT_KEY_BESIDE) {
        return item;
    }
    item->record.flags |= ADT_RECORD_REDACTED;
    if (is_sound(&body)) {
        item->record.flags ^= (uint8_t)(treatment.variant << ADT_VARIANT_SHIFT);
    }
    if (blanked.start == blanked.end) {
        adt_record_encode(&item->record, item->packet);
        return item;
    }
    g_autofree adt_item_t *old = item;

    return body.is_frame && (body.damage & ADT_DAMAGE_ESCAPE) != 0
               ? restuff(old, &body, blanked.start)
               : adt_item_of_piece(&old->record, &(adt_piece_t){body.is_frame, old->record.damage,
                                                                bytes, body.length, old->time});
}

adt_item_t *
adt_redactor_take(adt_redactor_t *redactor, adt_item_t *item)
{
    adt_event_t event;

    if (item->length == 0) {
        g_hash_table_remove(redactor->links, GUINT_TO_POINTER(item->record.link));
    }
    if (item->length == 0 || item->record.kind == 0) {
        return item;
    }
    redactor->last = item->record;
    redactor->last_time = item->time;
    if (!adt_item_event(item, &event)) {
        const body_t body = body_of(item);

        item = take_body(redactor, item, body);
        g_free(body.bytes);
        return item;
    }
    adt_keys_event(&link_of(redactor, item)->keys,
                   adt_key_wire(item->record.sender, item->record.end), &event);
    return item;
}

void
adt_redactor_remark(adt_redactor_t *redactor, const char *text)
{
    g_string_append_printf(redactor->remarks, "; %s", text);
}

adt_item_t *
adt_redactor_account(const adt_redactor_t *redactor)
{
    static const char *const kinds[REMOVED_KINDS] = {"of keys", "that may hold keys",
                                                     "of SCSI data and vendor payloads"};
    g_autoptr(GString) text = g_string_new("redacted: ");
    const size_t empty = text->len;
    adt_record_t like = redactor->last;

    if (like.kind == 0) {
        return NULL;
    }
    for (removed_t kind = 0; kind < REMOVED_KINDS; kind++) {
        if (redactor->records[kind] > 0) {
            g_string_append_printf(text, "%s%" PRIu64 " byte%s %s in %" PRIu64 " record%s",
                                   text->len > empty ? ", and " : "set to zero ",
                                   redactor->bytes[kind], redactor->bytes[kind] == 1 ? "" : "s",
                                   kinds[kind], redactor->records[kind],
                                   redactor->records[kind] == 1 ? "" : "s");
        }
    }
    g_string_append_printf(text, "%s%s", text->len > empty ? "" : "found nothing to remove",
                           redactor->remarks->str);
    like.sender = ADT_ROLE_UNKNOWN;
    like.end = ADT_END_NONE;
    like.flags &= (uint8_t) ~(ADT_RECORD_REDACTED | ADT_RECORD_VARIANT);
    return adt_item_of_event(&like, redactor->last_time,
                             &(adt_event_t){ADT_EVENT_NOTE, ADT_NOTE_REDACTED, .text = text->str,
                                            .text_length = text->len});
}
