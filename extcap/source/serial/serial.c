/* The two sources for an RS-422 link. serial is a passive tap on one or both wires. bridge sits
 * between the two devices, and forwards every byte. Both have a port on each wire, read into one
 * link at the rate that the link is using.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "os/os.h"
#include "source/serial/follower.h"
#include "source/serial/port.h"
#include "source/source.h"

#define LOAD_WINDOW (50 * ADT_NS_PER_MS)

enum {
    SIDES = 2,
    PAUSE_US = 2000,
};

typedef struct tap tap_t;

typedef struct side {
    tap_t *tap;
    adt_role_t sender;
    const char *name; /* NULL if this wire is not tapped */
    adt_port_t *port;
    struct side *other;
    uint32_t sightings; /* the recogniser's, at the last read */
    adt_foreign_t told;
} side_t;

struct tap {
    adt_capture_t *capture;
    adt_feed_t *feed;
    adt_follower_t *follower;
    adt_timer_t *timer;
    bool forwards;
    bool follows;
    bool has_server;
    bool searching;
    uint32_t baud;    /* 0 where only servers know it */
    uint32_t refused; /* the last rate complained of */
    side_t sides[SIDES];
    int64_t window_start;
    size_t window_bytes;
    bool saturated; /* in the last window, both wires were at least three quarters full */
};

static void
on_refused(uint32_t baud, void *context)
{
    const side_t *side = context;

    if (baud != side->tap->refused) {
        side->tap->refused = baud;
        adt_feed_note(side->tap->feed, (adt_from_t)side->sender, adt_now(),
                      "%s cannot do %" PRIu32
                      " baud, so a link at that rate cannot be read; use an "
                      "adapter that can",
                      side->name, baud);
    }
}

/* Both ports change, or neither. */
static bool
set_rates(tap_t *tap, const adt_retune_t *retune)
{
    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->port != NULL &&
            !adt_port_set_rate(side->port, retune->baud, retune->cause != ADT_RATE_SEARCH)) {
            if (side->other->port != NULL) {
                adt_port_set_rate(side->other->port, tap->baud, false);
            }
            on_refused(retune->baud, side);
            return false;
        }
    }
    return true;
}

static void
retune(tap_t *tap, const adt_retune_t *change)
{
    if (change->cause == ADT_RATE_LOGIN && change->baud != tap->baud &&
        (!tap->follows || tap->has_server)) {
        adt_feed_note(tap->feed, ADT_FROM_UNKNOWN, adt_now(),
                      "the link changes to %" PRIu32 " baud, which %s", change->baud,
                      tap->follows || tap->baud == 0 ? "must be set on the serial server itself"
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
apply_changes(tap_t *tap)
{
    for (adt_retune_t change; adt_follower_take(tap->follower, &change);) {
        retune(tap, &change);
    }
    adt_timer_set(tap->timer, adt_follower_deadline(tap->follower));
}

static void
on_deadline(void *context)
{
    tap_t *tap = context;

    adt_follower_tick(tap->follower, adt_now());
    apply_changes(tap);
}

static void
on_piece(adt_from_t from, const adt_piece_t *piece, void *context)
{
    const tap_t *tap = context;

    adt_follower_piece(tap->follower, (adt_role_t)from, piece);
}

static void
record_errors(const side_t *side, const adt_reading_t *reading, int64_t time)
{
    for (adt_line_error_t kind = ADT_LINE_FRAMING; kind <= ADT_LINE_OVERRUN; kind++) {
        if (reading->errors[kind] > 0) {
            const adt_event_t event = {.code = ADT_EVENT_LINE_ERROR,
                                       .detail = (uint16_t)kind,
                                       .value = reading->errors[kind]};
            adt_feed_event(side->tap->feed, (adt_from_t)side->sender, time, &event);
        }
    }
}

/* In runs of good and of bad bytes, so that only the pieces with a bad byte are flagged. */
static void
record_bytes(const side_t *side, const adt_reading_t *reading, int64_t now)
{
    const tap_t *tap = side->tap;
    const adt_from_t from = (adt_from_t)side->sender;

    for (size_t at = 0, end; at < reading->length; at = end) {
        const bool *other = memchr(reading->bad + at, !reading->bad[at], reading->length - at);

        end = other != NULL ? (size_t)(other - reading->bad) : reading->length;
        const adt_chunk_t chunk = {reading->bytes + at, end - at,
                                   now - adt_line_time(tap->baud, reading->length - end), tap->baud,
                                   reading->bad[at]};
        adt_follower_chunk(tap->follower, side->sender, &chunk,
                           adt_feed_bytes(tap->feed, from, &chunk));
    }
}

static void
heed_foreign(side_t *side, int64_t now)
{
    const tap_t *tap = side->tap;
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
pace(tap_t *tap, const side_t *side, size_t length, int64_t now)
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
on_read(const adt_reading_t *reading, int64_t now, void *context)
{
    side_t *side = context;
    tap_t *tap = side->tap;

    if (tap->forwards) {
        adt_port_write(side->other->port, reading->bytes, reading->length);
        adt_port_pause(side->port, adt_port_is_full(side->other->port));
    }
    record_errors(side, reading, now - adt_line_time(tap->baud, reading->length));
    record_bytes(side, reading, now);
    heed_foreign(side, now);
    apply_changes(tap);
    if (adt_follower_needs_advice(tap->follower, side->sender)) {
        adt_feed_note(
            tap->feed, (adt_from_t)side->sender, now,
            "bytes but no good frame from %s: check the polarity (swap + and -), the rate "
            "(%s), and that the drive's port is set to ADT, not another protocol such as "
            "LDI or ACI",
            side->name,
            tap->follows     ? "give --baud if it is not one of the standard's"
            : tap->baud == 0 ? "it is set on the serial server"
                             : "leave out --baud to search for it");
    }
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
tap_free(tap_t *tap)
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
open_ports(tap_t *tap, GError **error)
{
    static const adt_port_calls_t calls = {on_read, on_lost, on_back, on_room, on_refused};

    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->name != NULL) {
            side->port = adt_port_open(side->name, tap->forwards, tap->baud, &calls, side,
                                       adt_capture_cancellable(tap->capture), error);
            if (side->port == NULL) {
                return false;
            }
            adt_follower_hears(tap->follower, side->sender, true);
        }
    }
    return true;
}

static tap_t *
tap_new(const adt_options_t *options, adt_capture_t *capture, bool forwards)
{
    tap_t *tap = g_new0(tap_t, 1);
    bool tunable = false;

    for (size_t i = 0; i < SIDES; i++) {
        const adt_role_t sender = i == 0 ? ADT_ROLE_AUTOMATION : ADT_ROLE_DRIVE;
        const char *name = adt_value(options, i == 0 ? "automation" : "drive")->text;

        tap->sides[i] = (side_t){tap, sender, name, .other = &tap->sides[SIDES - 1 - i]};
        tap->has_server |= name != NULL && adt_port_is_server(name);
        tunable |= name != NULL && !adt_port_is_server(name);
    }
    tap->capture = capture;
    tap->forwards = forwards;
    tap->baud = (uint32_t)adt_value(options, "baud")->number;
    tap->follows = tunable && (tap->baud == 0 || adt_value(options, "follow")->flag);
    if (tunable && tap->baud == 0) {
        tap->baud = ADT_DEFAULT_BAUD;
    }
    tap->follower = adt_follower_new(adt_options_revision(options),
                                     tap->baud != 0 ? tap->baud : ADT_DEFAULT_BAUD, tap->follows);
    tap->timer = adt_timer_new(on_deadline, tap);
    return tap;
}

/* With `forwards`, what one port reads is written to the other. */
static void *
start(const adt_options_t *options, adt_capture_t *capture, bool forwards, GError **error)
{
    tap_t *tap = tap_new(options, capture, forwards);
    const adt_feed_setup_t setup = {.baud = tap->baud,
                                    /* A bridge reads each frame before the peer can answer it. */
                                    .skewed = !forwards,
                                    .revision = adt_options_revision(options),
                                    .watch = on_piece,
                                    .context = tap};

    if (!open_ports(tap, error)) {
        tap_free(tap);
        return NULL;
    }
    tap->feed = adt_feed_new(capture, &setup);
    if (tap->baud != 0) {
        adt_feed_set_rate(tap->feed, adt_now(), tap->baud, ADT_RATE_START);
    }
    return tap;
}

static void
stop(void *state)
{
    tap_t *tap = state;

    for (side_t *side = tap->sides; side < tap->sides + SIDES; side++) {
        if (side->port != NULL) {
            adt_port_read_rest(side->port);
        }
    }
    tap_free(tap);
}

/* The rows that follow --automation and --drive in both tables. */
#define RATE_OPTIONS                                                                               \
    {.name = "baud",                                                                               \
     .type = ADT_OPTION_NUMBER,                                                                    \
     .argument = "N",                                                                              \
     .label = "Fixed rate",                                                                        \
     .help = "Stay at this rate. Without it, the rate starts at 9600, follows the login, and is "  \
             "searched for when lost.",                                                            \
     .least = 50,                                                                                  \
     .most = 12000000},                                                                            \
        {.name = "follow",                                                                         \
         .type = ADT_OPTION_FLAG,                                                                  \
         .label = "Only start at that rate",                                                       \
         .help = "Start at the rate given, but still follow the link."},                           \
        ADT_REVISION_OPTION

static bool
check(const adt_options_t *options, GError **error)
{
    const char *automation = adt_value(options, "automation")->text;
    const char *drive = adt_value(options, "drive")->text;

    if (automation == NULL && drive == NULL) {
        return adt_usage_error(error, "a port is needed: give --automation, --drive or both");
    }
    if (automation != NULL && drive != NULL &&
        (g_str_equal(automation, drive) || adt_os_is_same_file(automation, drive))) {
        return adt_usage_error(error, "--automation and --drive are the same port; each direction "
                                      "needs its own");
    }
    return (automation == NULL || adt_port_check(automation, error)) &&
           (drive == NULL || adt_port_check(drive, error));
}

static const adt_option_t serial_options[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the library",
     .help = "The port that hears what the automation device sends: a path, or tcp://HOST:PORT for "
             "a raw serial server.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .argument = "PORT",
     .label = "Port that hears the drive",
     .help = "The port that hears what the drive sends. Either port may be left out.",
     .list = adt_devices_list},
    RATE_OPTIONS,
    {0},
};

static void *
start_serial(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return start(options, capture, false, error);
}

const adt_source_t adt_serial_source = {
    .command = "serial",
    .interface = "adt-serial",
    .title = "ADT serial tap",
    .summary = "Listen to a serial link, without ever writing to it.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = serial_options,
    .extra_interfaces = 3,
    .check = check,
    .start = start_serial,
    .stop = stop,
};

static const adt_option_t bridge_options[] = {
    {.name = "automation",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the library",
     .help = "The port that is wired to the automation device: a path, or tcp://HOST:PORT for a "
             "raw serial server.",
     .list = adt_devices_list},
    {.name = "drive",
     .type = ADT_OPTION_DEVICE,
     .flags = ADT_OPTION_REQUIRED,
     .argument = "PORT",
     .label = "Port wired to the drive",
     .help = "The port that is wired to the drive.",
     .list = adt_devices_list},
    RATE_OPTIONS,
    {0},
};

static void *
start_bridge(const adt_options_t *options, adt_capture_t *capture, GError **error)
{
    return start(options, capture, true, error);
}

const adt_source_t adt_bridge_source = {
    .command = "bridge",
    .interface = "adt-bridge",
    .title = "ADT serial bridge",
    .summary = "Sit between two serial devices and forward every byte.",
    .usage = "--automation PORT --drive PORT [--baud N]",
    .options = bridge_options,
    .extra_interfaces = 1,
    .check = check,
    .start = start_bridge,
    .stop = stop,
};
