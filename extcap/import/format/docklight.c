/* Docklight's log in hex. The channels are the labels in brackets.
 *
 *     04.03.2025 10:15:02.104 [TX] - 5B 20 11 00 00 CE 5D  [a comment]
 *
 * In a date with slashes, the month may come first (the first reading) or the day.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "import/format/format.h"

enum {
    MONTH_FIRST,
    DAY_FIRST,
    READING_COUNT,
};

typedef struct {
    bool noted_order;
    date_t date; /* of the last stamp */
    int64_t clock;
    int64_t midnights; /* passed, in a log without dates */
} state_t;

typedef struct {
    date_t date; /* all zero if there is none */
    bool has_clock;
    int64_t clock;
    const char *label;
    size_t label_length;
    const char *data;
} stamp_t;

static bool
parse_stamp(const char *line, stamp_t *stamp)
{
    const char *at = line;

    *stamp = (stamp_t){0};
    scan_date(&at, "./-", &stamp->date);
    scan_space(&at);
    stamp->has_clock = scan_clock(&at, &stamp->clock);
    scan_space(&at);
    const char *close = strchr(at, ']');
    if (*at != '[' || close == NULL) {
        return false;
    }
    stamp->label = at + 1;
    stamp->label_length = (size_t)(close - stamp->label);
    stamp->data = close + 1;
    scan_space(&stamp->data);
    return scan_literal(&stamp->data, "-");
}

static bool
is_banner(const char *line)
{
    return scan_literal(&line, "Docklight Log File");
}

static bool
recognise(const char *const *lines)
{
    stamp_t stamp;
    uint8_t byte = 0;

    return is_banner(lines[0]) || (parse_stamp(lines[0], &stamp) && scan_space(&stamp.data) > 0 &&
                                   scan_hex_word(&stamp.data, &byte));
}

/* Puts the day and month of a date with slashes in their places. */
static void
settle_order(reader_t *reader, state_t *state, date_t *date)
{
    const import_date_order_t order = reader->options->date_order;
    const bool guessing = order == IMPORT_DATE_DETECT;

    if (guessing ? reader->reading == MONTH_FIRST : order == IMPORT_DATE_MONTH_FIRST) {
        *date = (date_t){.year = date->year, .month = date->day, .day = date->month};
    }
    if (guessing && date->day == state->date.day && date->month == state->date.month + 1) {
        reader_fail(reader, "the date leaps by a month; give --date-order");
    } else if (guessing && !state->noted_order && date->day <= 12 && date->day != date->month) {
        reader_note(reader,
                    "the date is taken as %" PRIu64 "-%02" PRIu64 "-%02" PRIu64
                    "; --date-order changes that",
                    date->year, date->month, date->day);
    }
    state->noted_order = true;
}

static void
set_time(reader_t *reader, state_t *state, stamp_t *stamp)
{
    /* Day and month may then be the other way round. */
    const bool slashes = stamp->date.year_last && stamp->date.separator == '/';
    int64_t time = 0;

    if (slashes) {
        settle_order(reader, state, &stamp->date);
    }
    if (stamp->date.year == 0) {
        state->midnights += stamp->clock < state->clock - SCAN_NS_PER_DAY / 2;
        time =
            MIN(state->midnights, SCAN_MAX_TIME / SCAN_NS_PER_DAY) * SCAN_NS_PER_DAY + stamp->clock;
    } else if (!scan_since_1970(&stamp->date, stamp->clock, true, &time)) {
        reader_fail(reader, "there is no such date%s", slashes ? "; give --date-order" : "");
    }
    state->date = stamp->date;
    state->clock = stamp->clock;
    reader_set_time(reader, stamp->has_clock ? CLOCK_REAL : CLOCK_NONE, time);
}

static bool
is_all_bytes(const char *at)
{
    uint8_t byte = 0;

    while (scan_hex_word(&at, &byte)) {
        scan_space(&at);
    }
    return *at == '\0';
}

/* A comment follows two spaces, or is in brackets; after brackets the bytes may go on. */
static void
read_data(reader_t *reader, const char *at)
{
    size_t gap = scan_space(&at);
    bool only_bytes = is_all_bytes(at);

    for (; *at != '\0'; gap = scan_space(&at)) {
        const char *close = *at == '[' ? strchr(at, ']') : NULL;
        uint8_t byte = 0;

        if (close != NULL) {
            g_autofree char *comment = g_strndup(at, (size_t)(close + 1 - at));
            reader_skip(reader, comment);
            at = close + 1 + strspn(close + 1, " \t");
            only_bytes = is_all_bytes(at);
        } else if ((gap < 2 || only_bytes) && scan_hex_word(&at, &byte)) {
            reader_put(reader, &byte, 1);
        } else if (gap >= 2 && !scan_suggests_bytes(at) && !g_str_has_suffix(at, " 5D")) {
            reader_skip(reader, at);
            return;
        } else {
            reader_refuse(reader, at, "bytes in hex, or a comment after them");
            return;
        }
    }
}

static void
read_line(reader_t *reader, void *context, char *line)
{
    state_t *state = context;
    const char *at = line;
    stamp_t stamp;
    uint8_t byte = 0;

    if (is_banner(line)) {
        if (!scan_contains(line, "(HEX)")) {
            reader_fail(reader, "this log is not in hex; use the file whose name ends in _hex.txt");
        }
    } else if (parse_stamp(line, &stamp)) {
        g_autofree char *label = g_strndup(stamp.label, stamp.label_length);
        reader_set_channel(reader, label);
        set_time(reader, state, &stamp);
        read_data(reader, stamp.data);
    } else if (reader->channel_count > 0 && (line[0] == '[' || scan_hex_word(&at, &byte))) {
        read_data(reader, line); /* it carries on from the last stamp */
    } else {
        reader_foreign(reader, line);
    }
}

const import_format_t format_docklight = {
    .name = "docklight",
    .title = "a Docklight log",
    .recognise = recognise,
    .read_line = read_line,
    .state_size = sizeof(state_t),
    .readings = READING_COUNT,
    .stamps = STAMPS_TURN,
};
