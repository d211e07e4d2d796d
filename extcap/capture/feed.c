/* A link of a capture: turns each direction's bytes and the link's events into ranked records.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "capture/capture_private.h"

enum {
    MAX_EVENT_TEXT = 4096
};

typedef struct {
    GList node; /* among the capture's holders, if node.data is set */
    adt_feed_t *feed;
    adt_from_t from;
    adt_deframer_t *deframer; /* made when the first bytes come */
    int64_t fed;              /* the capture's clock when it was last given bytes */
    int64_t latest;           /* live: the rank of its last record */
} lane_t;

struct adt_feed {
    GList node;
    adt_capture_t *capture;
    adt_feed_setup_t setup;
    adt_record_t like;
    adt_endpoints_t endpoints;
    adt_matcher_t *matcher; /* on a skewed link */
    int64_t clock;          /* the capture's, at the last byte of the piece in hand */
    lane_t lanes[ADT_FROM_COUNT];
};

static adt_record_t
record_like(const adt_feed_t *feed, adt_from_t from)
{
    adt_record_t record = feed->like;

    if (from == ADT_FROM_CLIENT || from == ADT_FROM_SERVER) {
        record.end = from == ADT_FROM_CLIENT ? ADT_END_CLIENT : ADT_END_SERVER;
    } else {
        record.sender = (adt_role_t)from;
    }
    return record;
}

/* Live, a direction keeps its own order whatever the times say, and a record of the whole link
 * keeps its place among all of them. Only on a skewed link may one direction overtake another. */
static int64_t
live_rank(adt_feed_t *feed, adt_from_t from, int64_t time)
{
    if (feed->matcher != NULL && from != ADT_FROM_UNKNOWN) {
        return feed->lanes[from].latest = MAX(time, feed->lanes[from].latest);
    }
    for (size_t i = 0; i < ADT_FROM_COUNT; i++) {
        time = MAX(time, feed->lanes[i].latest);
    }
    for (size_t i = 0; i < ADT_FROM_COUNT; i++) {
        feed->lanes[i].latest = time;
    }
    return time;
}

static void
add(adt_feed_t *feed, adt_from_t from, adt_item_t *item)
{
    adt_capture_t *capture = feed->capture;
    const bool offline = capture->setup.offline;

    item->rank = offline ? feed->clock : live_rank(feed, from, item->time);
    item->ripe = offline ? feed->clock : feed->clock + ADT_HOLD_BACK;
    if (feed->matcher != NULL && item->record.kind == ADT_RECORD_FRAME &&
        item->record.damage == 0 && item->record.sender != ADT_ROLE_UNKNOWN) {
        adt_order_add_frame(&capture->order, item, feed->matcher, feed->setup.revision);
    } else {
        adt_order_add(&capture->order, item);
    }
}

static void
on_piece(const adt_piece_t *piece, void *context)
{
    const lane_t *lane = context;
    adt_feed_t *feed = lane->feed;
    adt_totals_t *totals = &feed->capture->status.totals;
    const adt_record_t like = record_like(feed, lane->from);

    if (!piece->is_frame) {
        totals->stray_bytes += piece->length;
    } else if (piece->damage != 0) {
        totals->damaged_frames++;
    } else {
        totals->good_frames++;
    }
    add(feed, lane->from, adt_item_of_piece(&like, piece));
    if (feed->setup.watch != NULL) {
        feed->setup.watch(lane->from, piece, feed->setup.context);
    }
}

static void
stop_holding(lane_t *lane)
{
    if (lane->node.data != NULL) {
        g_queue_unlink(&lane->feed->capture->holders, &lane->node);
        lane->node.data = NULL;
    }
}

static void
give(lane_t *lane, const adt_chunk_t *chunk, int64_t clock)
{
    lane->feed->clock = clock;
    adt_deframer_feed(lane->deframer, chunk);
}

static void
flush(lane_t *lane)
{
    if (lane->deframer != NULL) {
        lane->feed->clock = lane->fed;
        adt_deframer_flush(lane->deframer);
        stop_holding(lane);
    }
}

static void
flush_all(adt_feed_t *feed)
{
    for (size_t i = 0; i < ADT_FROM_COUNT; i++) {
        flush(&feed->lanes[i]);
    }
}

int64_t
adt_feeds_held_since(const adt_capture_t *capture)
{
    const GList *first = capture->holders.head;

    return first != NULL ? ((const lane_t *)first->data)->fed : ADT_NEVER;
}

void
adt_feeds_end_strays(adt_capture_t *capture, int64_t clock)
{
    while (adt_feeds_held_since(capture) <= clock) {
        flush(capture->holders.head->data);
    }
}

void
adt_feed_bytes(adt_feed_t *feed, adt_from_t from, const adt_chunk_t *chunk)
{
    adt_capture_t *capture = feed->capture;
    lane_t *lane = &feed->lanes[from];
    adt_chunk_t rest = *chunk;

    if (chunk->length == 0) {
        return;
    }
    if (lane->deframer == NULL && (lane->deframer = adt_deframer_new(on_piece, lane)) == NULL) {
        g_error("out of memory");
    }
    if (capture->setup.offline && lane->node.data != NULL && chunk->bytes[0] == ADT_SOF) {
        /* This ends a piece that belongs where its last byte was given. */
        adt_chunk_t sof = *chunk;

        sof.length = 1;
        sof.time -= adt_line_time(chunk->baud, chunk->length - 1);
        give(lane, &sof, lane->fed);
        rest.bytes++;
        rest.length--;
    }
    lane->fed = adt_capture_tick(capture);
    give(lane, &rest, lane->fed);
    capture->status.totals.bytes += chunk->length;

    /* Live, silence ends a run of stray bytes but never a frame, so only strays are watched. */
    stop_holding(lane);
    if (adt_deframer_has_stray(lane->deframer) ||
        (capture->setup.offline && adt_deframer_in_frame(lane->deframer))) {
        lane->node.data = lane;
        g_queue_push_tail_link(&capture->holders, &lane->node);
    }
    adt_capture_pump(capture);
}

static size_t
wire_length(const adt_piece_t *piece)
{
    g_autofree uint8_t *wire = g_malloc(ADT_WIRE_SIZE(piece->length));

    return adt_piece_to_wire(piece, wire);
}

void
adt_feed_piece(adt_feed_t *feed, adt_from_t from, const adt_piece_t *piece)
{
    feed->clock = adt_capture_tick(feed->capture);
    feed->capture->status.totals.bytes += wire_length(piece);
    on_piece(piece, &feed->lanes[from]);
    adt_capture_pump(feed->capture);
}

adt_held_t
adt_feed_held(const adt_feed_t *feed, adt_from_t from)
{
    const adt_deframer_t *deframer = feed->lanes[from].deframer;

    if (deframer != NULL && adt_deframer_in_frame(deframer)) {
        return ADT_HELD_FRAME;
    }
    return deframer != NULL && adt_deframer_has_stray(deframer) ? ADT_HELD_STRAY : ADT_HELD_NOTHING;
}

static bool
breaks_stream(const adt_event_t *event)
{
    return event->code == ADT_EVENT_PORT_LOST || event->code == ADT_EVENT_CLOSE ||
           (event->code == ADT_EVENT_DROPPED && event->detail == ADT_DROP_BYTES);
}

void
adt_feed_event(adt_feed_t *feed, adt_from_t from, int64_t time, const adt_event_t *event)
{
    const adt_record_t like = record_like(feed, from);
    const bool is_reset = event->code == ADT_EVENT_CLOSE && event->detail == ADT_CLOSE_RESET;
    adt_event_t whole = *event;

    if (breaks_stream(event) && (from == ADT_FROM_UNKNOWN || is_reset)) {
        flush_all(feed);
    } else if (breaks_stream(event)) {
        flush(&feed->lanes[from]);
    }
    if (whole.text_length > MAX_EVENT_TEXT) {
        const char *end = NULL;

        g_utf8_validate_len(whole.text, MAX_EVENT_TEXT, &end);
        whole.text_length = (size_t)(end - whole.text);
    }
    whole.endpoints = feed->endpoints;
    feed->clock = adt_capture_tick(feed->capture);
    add(feed, from, adt_item_of_event(&like, time, &whole));
    adt_capture_pump(feed->capture);
}

void
adt_feed_set_rate(adt_feed_t *feed, int64_t time, uint32_t baud, adt_rate_cause_t cause)
{
    static const char *const causes[] = {
        [ADT_RATE_LOGIN] = "after a login",
        [ADT_RATE_LOGOUT] = "after a logout",
        [ADT_RATE_RESET] = "after a device reset",
        [ADT_RATE_RECOVERY_FAILED] = "after a failed recovery",
        [ADT_RATE_LOCK] = "found by search",
        [ADT_RATE_LOGIN_FAILED] = "after a failed login",
    };
    const adt_event_t event = {.code = ADT_EVENT_RATE, .detail = (uint16_t)cause, .value = baud};

    /* After any other change, the rest of a frame may still be on its way from the adapter. */
    if (cause == ADT_RATE_SEARCH) {
        flush_all(feed);
    }
    if (causes[cause] != NULL && !feed->capture->setup.offline) {
        adt_capture_say(feed->capture, "%" PRIu32 " baud, %s", baud, causes[cause]);
    }
    feed->like.baud = baud;
    feed->capture->status.baud = baud;
    feed->capture->status.searching = cause == ADT_RATE_SEARCH;
    adt_feed_event(feed, ADT_FROM_UNKNOWN, time, &event);
}

void
adt_feed_note(adt_feed_t *feed, adt_from_t from, int64_t time, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *raw = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *text = adt_printable(raw);
    const adt_event_t event = {.code = ADT_EVENT_NOTE, .text = text, .text_length = strlen(text)};
    adt_feed_event(feed, from, time, &event);
    adt_capture_say(feed->capture, "%s", text);
}

/* The links of a capture count up from a number that other captures are unlikely to come near. */
static uint32_t
next_id(adt_capture_t *capture, const char *identity)
{
    if (capture->status.totals.links++ == 0) {
        g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, identity, -1);

        digest[2 * sizeof(uint32_t)] = '\0';
        capture->next_id =
            capture->setup.offline ? (uint32_t)g_ascii_strtoull(digest, NULL, 16) : g_random_int();
    }
    return capture->next_id++;
}

adt_feed_t *
adt_feed_new(adt_capture_t *capture, const adt_feed_setup_t *setup)
{
    adt_feed_t *feed = g_new0(adt_feed_t, 1);

    feed->capture = capture;
    feed->setup = *setup;
    feed->like =
        (adt_record_t){.link = next_id(capture, setup->identity != NULL ? setup->identity : ""),
                       .baud = setup->baud,
                       .flags = setup->untimed ? ADT_RECORD_UNTIMED : 0};
    if (setup->revision == NULL) {
        feed->setup.revision = adt_revision(ADT_REVISION_ADT3);
    }
    if (setup->skewed && !capture->setup.offline) {
        feed->matcher = g_new0(adt_matcher_t, 1);
    }
    for (size_t i = 0; i < ADT_FROM_COUNT; i++) {
        feed->lanes[i] = (lane_t){.feed = feed, .from = (adt_from_t)i};
    }
    feed->node.data = feed;
    g_queue_push_tail_link(&capture->links, &feed->node);
    capture->status.baud = setup->baud;
    return feed;
}

static adt_feed_t *
connection_new(adt_capture_t *capture, int64_t time, const adt_endpoints_t *endpoints)
{
    const adt_event_t open = {
        .code = ADT_EVENT_OPEN, .value = (uint64_t)time, .endpoints = *endpoints};
    uint8_t body[ADT_EVENT_HEADER_SIZE + ADT_ENDPOINTS_SIZE];

    adt_event_encode(&open, body);

    g_autofree char *identity = g_base64_encode(body, sizeof body);
    adt_feed_t *feed = adt_feed_new(capture, &(adt_feed_setup_t){.identity = identity});
    feed->like.flags |= ADT_RECORD_TCP;
    feed->endpoints = *endpoints;
    return feed;
}

adt_feed_t *
adt_feed_open(adt_capture_t *capture, int64_t time, const adt_endpoints_t *endpoints,
              adt_open_t how)
{
    const adt_event_t event = {.code = ADT_EVENT_OPEN, .detail = (uint16_t)how};
    adt_feed_t *feed = connection_new(capture, time, endpoints);

    adt_feed_event(feed, ADT_FROM_UNKNOWN, time, &event);
    return feed;
}

void
adt_capture_refused(adt_capture_t *capture, int64_t time, const adt_endpoints_t *endpoints,
                    const char *reason)
{
    g_autofree char *text = adt_printable(reason);
    const adt_event_t event = {
        .code = ADT_EVENT_REFUSED, .text = text, .text_length = strlen(text)};
    adt_feed_t *feed = connection_new(capture, time, endpoints);

    adt_feed_event(feed, ADT_FROM_UNKNOWN, time, &event);
    adt_feed_free(feed);
}

void
adt_feed_free(adt_feed_t *feed)
{
    adt_capture_t *capture = feed->capture;

    feed->setup.watch = NULL;
    flush_all(feed);
    feed->clock = adt_capture_tick(capture);
    add(feed, ADT_FROM_UNKNOWN, adt_item_of_link_end(&feed->like, 0));
    for (size_t i = 0; i < ADT_FROM_COUNT; i++) {
        adt_deframer_free(feed->lanes[i].deframer);
    }
    g_queue_unlink(&capture->links, &feed->node);
    g_free(feed->matcher);
    g_free(feed);
    adt_capture_pump(capture);
}
