/* A port on each wire of an RS-422 link, read into one link of a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "source/serial/tap.h"

#include <inttypes.h>
#include <string.h>

#include "capture/lateness.h"
#include "os/os.h"
#include "source/serial/backlog.h"
#include "source/serial/follower.h"
#include "source/serial/port.h"
#include "source/serial/server.h"

#define LOAD_WINDOW (50 * ADT_NS_PER_MS)

/* A backlog is gathered for no longer than leaves time to follow a login (4.3.4.2.1). */
#define LONGEST_CATCH_UP (60 * ADT_NS_PER_MS)

enum {
    SIDES = 2,
    PAUSE_US = 2000,
};

typedef struct side {
    adt_tap_t *tap;
    adt_role_t sender;
    const char *name; /* NULL if this wire is not tapped */
    adt_port_t *port;
    struct side *other;
    uint32_t sightings; /* the recogniser's, at the last read */
    adt_foreign_t told;
    bool is_paced; /* its bytes have come over a line, and so no faster than the rate */
    int64_t last_read;
} side_t;

struct adt_tap {
    adt_capture_t *capture;
    adt_feed_t *feed;
    adt_follower_t *follower;
    adt_timer_t *timer;
    bool forwards;
    bool follows;
    bool has_raw_server;
    bool told_mixed;
    bool searching;
    uint32_t baud;    /* 0 where only servers know it */
    uint32_t refused; /* the last rate complained of */
    const adt_revision_t *revision;
    int64_t latency;   /* of its servers */
    int64_t suspended; /* the system's count of that time, at the last read */
    side_t sides[SIDES];

    adt_backlog_t *backlog; /* NULL unless it is catching up */
    int64_t behind_since;
    int64_t backlog_began;

    int64_t window_start;
    size_t window_bytes;
    bool saturated; /* in the last window, both wires were at least three quarters full */
};

static void
note_refusal(const side_t *side, uint32_t baud)
{
    if (baud != side->tap->refused) {
        side->tap->refused = baud;
        adt_feed_note(side->tap->feed, (adt_from_t)side->sender, adt_now(),
                      "%s cannot do %" PRIu32 " baud, so a link at that rate cannot be read; "
                      "use an adapter that can",
                      side->name, baud);
    }
}

/* Both ports change, or neither. */
static bool
set_rates(adt_tap_t *tap, const adt_retune_t *retune)
{
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->port != NULL &&
            !adt_port_set_rate(side->port, retune->baud, retune->cause != ADT_RATE_SEARCH)) {
            if (side->other->port != NULL) {
                adt_port_set_rate(side->other->port, tap->baud, false);
            }
            note_refusal(side, retune->baud);
            return false;
        }
    }
    return true;
}

static void
retune(adt_tap_t *tap, const adt_retune_t *change)
{
    if (change->cause == ADT_RATE_LOGIN && change->baud != tap->baud &&
        (!tap->follows || tap->has_raw_server)) {
        adt_feed_note(tap->feed, ADT_FROM_UNKNOWN, adt_now(),
                      "the link changes to %" PRIu32 " baud, which %s", change->baud,
                      tap->has_raw_server ? "must be set on the serial server itself, unless that "
                                            "is named rfc2217://HOST:PORT"
                                          : "--baud keeps the tap from following");
    }
    if (!tap->follows) {
        return;
    }
    if (!set_rates(tap, change)) {
        adt_follower_refuse(tap->follower, tap->baud, adt_now());
        return;
    }
    if (change->cause == ADT_RATE_SEARCH && !tap->searching) {
        adt_capture_say(tap->capture, "no good frames at %" PRIu32 " baud; searching", tap->baud);
    }
    tap->searching = change->cause == ADT_RATE_SEARCH;
    tap->baud = change->baud;
    adt_feed_set_rate(tap->feed, adt_now(), change->baud, change->cause);
}

static void
apply_changes(adt_tap_t *tap)
{
    for (adt_retune_t change; adt_follower_take(tap->follower, &change);) {
        retune(tap, &change);
    }
    if (tap->backlog == NULL) {
        adt_timer_set(tap->timer, adt_follower_deadline(tap->follower));
    }
}

/* The other port goes back too, so that the records have the rate at which both listen. */
static void
on_refused(uint32_t baud, uint32_t instead, void *context)
{
    const side_t *side = context;
    adt_tap_t *tap = side->tap;

    note_refusal(side, baud);
    if (baud == tap->baud) {
        if (side->other->port != NULL) {
            adt_port_set_rate(side->other->port, instead, false);
        }
        tap->baud = instead;
        adt_feed_set_rate(tap->feed, adt_now(), instead, ADT_RATE_SEARCH);
        adt_follower_refuse(tap->follower, instead, adt_now());
        apply_changes(tap);
    }
}

static void
on_telnet(void *context)
{
    const side_t *side = context;

    adt_feed_note(side->tap->feed, (adt_from_t)side->sender, adt_now(),
                  "%s speaks Telnet, which is taken out of its bytes; if it can do RFC 2217, name "
                  "it rfc2217://%s, and its rate will follow the link",
                  side->name, adt_server_address(side->name));
}

static void
on_piece(adt_from_t from, const adt_piece_t *piece, void *context)
{
    const adt_tap_t *tap = context;

    adt_follower_piece(tap->follower, (adt_role_t)from, piece);
}

static void
record_errors(const adt_tap_t *tap, const adt_stretch_t *stretch)
{
    for (adt_line_error_t kind = ADT_LINE_FRAMING; kind <= ADT_LINE_OVERRUN; kind++) {
        if (stretch->errors[kind] > 0) {
            const adt_event_t event = {.code = ADT_EVENT_LINE_ERROR,
                                       .detail = (uint16_t)kind,
                                       .value = stretch->errors[kind]};
            adt_feed_event(tap->feed, (adt_from_t)stretch->sender,
                           stretch->time - adt_line_time(tap->baud, stretch->length), &event);
        }
    }
}

/* In runs of good and of bad bytes, so that only the pieces with a bad byte are flagged. */
static void
record(const adt_stretch_t *stretch, void *context)
{
    const adt_tap_t *tap = context;

    record_errors(tap, stretch);
    for (size_t at = 0, end; at < stretch->length; at = end) {
        const bool *other = memchr(stretch->bad + at, !stretch->bad[at], stretch->length - at);

        end = other != NULL ? (size_t)(other - stretch->bad) : stretch->length;
        const adt_chunk_t chunk = {stretch->bytes + at, end - at,
                                   stretch->time - adt_line_time(tap->baud, stretch->length - end),
                                   tap->baud, stretch->bad[at]};
        adt_follower_chunk(tap->follower, stretch->sender, &chunk,
                           adt_feed_bytes(tap->feed, (adt_from_t)stretch->sender, &chunk));
    }
}

static void
heed_foreign(side_t *side, int64_t now)
{
    const adt_tap_t *tap = side->tap;
    const adt_recogniser_t *recogniser = adt_feed_recogniser(tap->feed, (adt_from_t)side->sender);
    const adt_foreign_t protocol = adt_recognised_from(recogniser, side->sender);
    const bool is_news = protocol != side->told;

    if (protocol != ADT_FOREIGN_NONE && (is_news || recogniser->sightings != side->sightings)) {
        adt_follower_foreign(tap->follower, now);
        if (is_news && protocol != side->other->told) {
            adt_feed_note(tap->feed, (adt_from_t)side->sender, now, "%s %s %s, not ADT: %s",
                          side->name, protocol == ADT_FOREIGN_ACI ? "probably hears" : "hears",
                          adt_foreign_name(protocol), adt_foreign_cure(protocol));
        }
        side->told = protocol;
    }
    side->sightings = recogniser->sightings;
}

/* Waking up costs more than all else. While both wires are full, one pause for each pair of reads
 * saves most of that, and bytes sent back to back are still dated well by the rate. */
static void
pace(adt_tap_t *tap, const side_t *side, size_t length, int64_t now)
{
    const int64_t elapsed = now - tap->window_start;

    tap->window_bytes += length;
    if (elapsed >= LOAD_WINDOW) {
        const int64_t busy = adt_line_time(tap->baud, tap->window_bytes);

        /* Far more than two wires can carry is a replay into pseudo-terminals. */
        tap->saturated = 2 * busy >= 3 * elapsed && busy <= 3 * elapsed;
        tap->window_start = now;
        tap->window_bytes = 0;
    }
    if (tap->saturated && !tap->forwards && side->sender == ADT_ROLE_DRIVE) {
        g_usleep(PAUSE_US);
    }
}

static void
advise(side_t *side, int64_t now)
{
    adt_tap_t *tap = side->tap;

    if (adt_follower_needs_advice(tap->follower, side->sender)) {
        adt_feed_note(
            tap->feed, (adt_from_t)side->sender, now,
            "bytes but no good frame from %s: check the polarity (swap + and -), the rate "
            "(%s), and that the drive's port is set to ADT, not another protocol such as "
            "LDI or ACI",
            side->name,
            tap->has_raw_server ? "it is set on the serial server"
            : tap->follows      ? "give --baud if it is not one of the standard's"
                                : "leave out --baud to search for it");
    }
    if (!tap->told_mixed && adt_follower_mixed_wire(tap->follower) == side->sender) {
        tap->told_mixed = true;
        adt_capture_say(tap->capture,
                        "%s hears both directions, so the senders will be inferred; give each pair "
                        "a receiver of its own to prove more",
                        side->name);
    }
}

/* Once bytes have been recorded. */
static void
react(adt_tap_t *tap, int64_t now)
{
    adt_feed_set_lateness(tap->feed, 0, false);
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        heed_foreign(side, now);
        advise(side, now);
    }
    apply_changes(tap);
}

static void
catch_up(adt_tap_t *tap)
{
    const int64_t now = adt_now();

    if (tap->backlog != NULL) {
        adt_feed_set_lateness(tap->feed, now - tap->behind_since, false);
        adt_backlog_replay(tap->backlog, tap->revision, tap->baud, tap->behind_since, record, tap);
        g_clear_pointer(&tap->backlog, adt_backlog_free);
        react(tap, now);
    }
}

/* While bytes may be waiting, the follower's deadlines mean nothing: one may be the answer. */
static void
on_deadline(void *context)
{
    adt_tap_t *tap = context;
    const int64_t now = adt_now();
    const bool is_behind = adt_lateness(now) > 0;

    if (is_behind && (tap->backlog == NULL || now - tap->backlog_began < LONGEST_CATCH_UP)) {
        adt_timer_set(tap->timer, now + ADT_PROMPT / 4);
    } else if (tap->backlog != NULL) {
        catch_up(tap);
    } else {
        adt_follower_tick(tap->follower, now);
        apply_changes(tap);
    }
}

static void
fall_behind(adt_tap_t *tap, const adt_stretch_t *stretch, int64_t lateness)
{
    if (tap->backlog == NULL) {
        tap->backlog = adt_backlog_new();
        tap->backlog_began = tap->behind_since = stretch->time;
        adt_timer_set(tap->timer, stretch->time + ADT_PROMPT);
    }
    tap->behind_since = MIN(tap->behind_since, stretch->time - lateness);
    adt_backlog_add(tap->backlog, stretch);
}

/* The adapters have had no power, or nobody to hand their bytes to. */
static void
notice_suspend(adt_tap_t *tap, int64_t now)
{
    const int64_t length = adt_os_time_suspended() - tap->suspended;

    if (length > ADT_PROMPT) {
        g_autofree char *text = g_strdup_printf("the computer was suspended for %" PRId64 " ms",
                                                length / ADT_NS_PER_MS);
        const adt_event_t event = {ADT_EVENT_DROPPED, ADT_DROP_BYTES, .text = text,
                                   .text_length = strlen(text)};

        tap->suspended += length;
        catch_up(tap);
        adt_feed_event(tap->feed, ADT_FROM_UNKNOWN, now - length, &event);
        adt_capture_say(tap->capture, "%s, so the capture has a gap", text);
    }
}

/* A driver or a server has held a frame back if the bytes behind it took long to come. */
static int64_t
lateness_of(const side_t *side, const adt_stretch_t *stretch)
{
    const adt_tap_t *tap = side->tap;
    const uint8_t *end = side->is_paced ? memchr(stretch->bytes, ADT_EOF, stretch->length) : NULL;
    const int64_t behind =
        end != NULL ? adt_line_time(tap->baud, stretch->length - (size_t)(end + 1 - stretch->bytes))
                    : 0;
    const int64_t own = adt_lateness_of_read(stretch->time);

    return own == 0 && behind > ADT_PROMPT + tap->latency
               ? MAX(behind, stretch->time - side->last_read)
               : own;
}

static void
on_read(const adt_reading_t *reading, int64_t now, void *context)
{
    side_t *side = context;
    adt_tap_t *tap = side->tap;
    const adt_stretch_t stretch = {side->sender,    reading->bytes,  reading->bad,
                                   reading->length, reading->errors, now};
    int64_t lateness = lateness_of(side, &stretch);

    if (tap->forwards) {
        const int64_t delay = adt_port_delay(side->other->port, now);

        adt_port_write(side->other->port, reading->bytes, reading->length);
        adt_port_pause(side->port, adt_port_is_full(side->other->port));
        lateness = MAX(lateness, delay);
    }
    notice_suspend(tap, now);
    side->last_read = now;

    /* The ports of a bridge have each other's bytes in the order in which it reads them. */
    if (!tap->forwards && (lateness > 0 || tap->backlog != NULL)) {
        fall_behind(tap, &stretch, lateness);
        return;
    }
    adt_feed_set_lateness(tap->feed, lateness, true);
    record(&stretch, tap);
    react(tap, now);
    pace(tap, side, reading->length, now);
}

static void
on_room(void *context)
{
    const side_t *side = context;

    if (side->other->port != NULL) {
        adt_port_pause(side->other->port, false);
    }
}

static void
record_presence(const side_t *side, adt_event_code_t code, const char *text)
{
    const adt_event_t event = {.code = code, .text = text, .text_length = strlen(text)};

    catch_up(side->tap);
    adt_feed_event(side->tap->feed, (adt_from_t)side->sender, adt_now(), &event);
    adt_follower_hears(side->tap->follower, side->sender, code == ADT_EVENT_PORT_BACK);
    apply_changes(side->tap);
}

static void
on_lost(const char *reason, void *context)
{
    const side_t *side = context;

    record_presence(side, ADT_EVENT_PORT_LOST, reason);
    adt_capture_say(side->tap->capture, "lost %s: %s; the capture goes on", side->name, reason);
    on_room(context);
}

static void
on_back(void *context)
{
    const side_t *side = context;

    record_presence(side, ADT_EVENT_PORT_BACK, "");
    adt_capture_say(side->tap->capture, "%s is back", side->name);
}

static void
tap_free(adt_tap_t *tap)
{
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        g_clear_pointer(&side->port, adt_port_close);
    }
    g_clear_pointer(&tap->feed, adt_feed_free);
    g_free(tap->follower);
    adt_timer_free(tap->timer);
    g_free(tap);
}

static bool
open_ports(adt_tap_t *tap, adt_tty_setup_t setup, GError **error)
{
    static const adt_port_calls_t calls = {on_read, on_lost,    on_back,
                                           on_room, on_refused, on_telnet};

    setup.baud = tap->baud;
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->name != NULL) {
            side->port = adt_port_open(side->name, &setup, &calls, side,
                                       adt_capture_cancellable(tap->capture), error);
            if (side->port == NULL) {
                return false;
            }
            side->is_paced = !adt_device_is_pty(side->name);
            side->last_read = adt_now();
            adt_follower_hears(tap->follower, side->sender, true);
        }
    }
    return true;
}

static adt_tap_t *
tap_new(const adt_tap_setup_t *setup, adt_capture_t *capture)
{
    adt_tap_t *tap = g_new0(adt_tap_t, 1);
    bool tunable = false;

    for (size_t i = 0; i < SIDES; i++) {
        const char *name = setup->names[i];

        tap->sides[i] = (side_t){tap, i == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE, name,
                                 .other = &tap->sides[SIDES - 1 - i]};
        if (name != NULL) {
            const adt_server_kind_t kind = adt_server_kind(name);

            tap->has_raw_server |= kind == ADT_SERVER_RAW;
            tunable |= kind != ADT_SERVER_RAW;
            tap->latency = kind != ADT_SERVER_NONE ? setup->server_latency : tap->latency;
        }
    }
    tap->capture = capture;
    tap->revision = setup->revision;
    tap->forwards = setup->port.writable;
    tap->follows = tunable && (setup->port.baud == 0 || setup->follows);
    tap->baud = tunable && setup->port.baud == 0 ? ADT_DEFAULT_BAUD : setup->port.baud;
    tap->suspended = adt_os_time_suspended();
    tap->follower = adt_follower_new(tap->revision, tap->baud != 0 ? tap->baud : ADT_DEFAULT_BAUD,
                                     tap->follows);
    tap->timer = adt_timer_new(on_deadline, tap);
    return tap;
}

adt_tap_t *
adt_tap_start(const adt_tap_setup_t *setup, adt_capture_t *capture, GError **error)
{
    adt_tap_t *tap = tap_new(setup, capture);
    const adt_feed_setup_t feed = {.baud = tap->baud,
                                   /* A bridge reads each frame before the peer can answer it. */
                                   .skewed = !tap->forwards,
                                   .latency = tap->latency,
                                   .revision = tap->revision,
                                   .watch = on_piece,
                                   .context = tap};

    if (!open_ports(tap, setup->port, error)) {
        tap_free(tap);
        return NULL;
    }
    tap->feed = adt_feed_new(capture, &feed);
    if (tap->baud != 0) {
        adt_feed_set_rate(tap->feed, adt_now(), tap->baud, ADT_RATE_START);
    }
    adt_lateness_watch();
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->port != NULL) {
            adt_port_begin(side->port);
        }
    }
    return tap;
}

void
adt_tap_stop(adt_tap_t *tap)
{
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->port != NULL) {
            adt_port_read_rest(side->port);
        }
    }
    catch_up(tap);
    tap_free(tap);
}
