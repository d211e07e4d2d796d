/* Reads the plugin's lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/reading.h"

#include <string.h>

/* A line's values, which are taken in turn. */
typedef struct {
    char *next; /* NULL after the last */
    bool wrong; /* one was missing or out of range */
    const capture_t *capture;
} values_t;

bool
severity_from_name(const char *name, adt_severity_t *severity)
{
    for (*severity = ADT_SEVERITY_GAP; *severity <= ADT_SEVERITY_VIOLATION; (*severity)++) {
        if (strcmp(name, adt_severity_name(*severity)) == 0) {
            return true;
        }
    }
    return false;
}

static const char *
take_text(values_t *values)
{
    values->wrong |= values->next == NULL;
    return values->next != NULL ? strsep(&values->next, "\t") : "";
}

static const char *
take_text_or_null(values_t *values)
{
    const char *text = take_text(values);
    return *text != '\0' ? text : NULL;
}

static int64_t
take_number(values_t *values, int64_t least, int64_t most)
{
    gint64 number = least;

    values->wrong |= !g_ascii_string_to_signed(take_text(values), 10, least, most, &number, NULL);
    return number;
}

static uint64_t
take_count(values_t *values)
{
    return (uint64_t)take_number(values, 0, INT64_MAX);
}

static int64_t
take_link(values_t *values)
{
    return take_number(values, DISCOVERY_LINK, UINT32_MAX);
}

static adt_role_t
take_role(values_t *values)
{
    return (adt_role_t)take_number(values, ADT_ROLE_UNKNOWN, ADT_ROLE_DRIVE);
}

spot_t
locate(const capture_t *capture, uint64_t packet)
{
    return capture->series != NULL ? series_locate(capture->series, packet)
                                   : (spot_t){capture->name, packet, packet};
}

static spot_t
take_spot(values_t *values)
{
    return locate(values->capture, take_count(values));
}

static void
read_progress(values_t *values, const listener_t *listener)
{
    const uint64_t packets = take_count(values);
    const uint64_t bytes = take_count(values);

    if (!values->wrong) {
        listener->progress(packets, bytes, listener->context);
    }
}

static void
read_finding(values_t *values, const listener_t *listener)
{
    finding_t finding;

    finding.spot = take_spot(values);
    finding.link = take_link(values);
    finding.rule = take_text(values);

    const bool known = severity_from_name(take_text(values), &finding.severity);

    finding.clause = take_text_or_null(values);
    finding.by = take_role(values);
    finding.message = take_text(values);
    values->wrong |= !known;
    if (!values->wrong) {
        listener->finding(&finding, listener->context);
    }
}

static void
read_unreadable(values_t *values, const listener_t *listener)
{
    const spot_t spot = take_spot(values);
    const char *why = take_text(values);

    if (!values->wrong) {
        listener->unreadable(spot, why, listener->context);
    }
}

static void
read_link(values_t *values, const listener_t *listener)
{
    const int64_t link = take_link(values);
    const uint64_t frames = take_count(values);
    const uint64_t sound_frames = take_count(values);

    if (!values->wrong) {
        listener->link(link, frames, sound_frames, listener->context);
    }
}

static void
read_incident(values_t *values, const listener_t *listener)
{
    incident_t incident;

    incident.kind = take_text(values);
    incident.link = take_link(values);
    incident.port = take_role(values);
    incident.rule = take_text_or_null(values);
    incident.count = take_count(values);
    incident.first = take_spot(values);
    incident.last = take_spot(values);
    incident.start = take_number(values, INT64_MIN, INT64_MAX);
    incident.duration = take_number(values, INT64_MIN, INT64_MAX);
    incident.outage = take_number(values, 0, 1) != 0;
    incident.resolved = take_number(values, 0, 1) != 0;
    incident.summary = take_text(values);
    incident.advice = take_text(values);
    if (!values->wrong) {
        listener->incident(&incident, listener->context);
    }
}

static void
read_key(values_t *values, const listener_t *listener)
{
    const spot_t spot = take_spot(values);
    const bool is_certain = take_number(values, 0, 1) != 0;

    if (!values->wrong) {
        listener->key(spot, is_certain, listener->context);
    }
}

static void
read_row(values_t *values, const listener_t *listener)
{
    row_t row;

    row.packet = take_count(values);
    row.link = take_link(values);
    row.time = take_number(values, INT64_MIN, INT64_MAX);
    row.sender = take_role(values);
    row.kind = (row_kind_t)take_number(values, ROW_FRAME, ROW_EVENT);
    row.state = (link_state_t)take_number(values, LINK_UNKNOWN, LINK_STATES - 1);
    row.number = (int)take_number(values, NO_NUMBER, INT8_MAX);
    row.ack_time = take_number(values, INT64_MIN, INT64_MAX);
    row.label = take_text(values);
    row.drive_state = take_text_or_null(values);
    if (!values->wrong && listener->row != NULL) {
        listener->row(&row, listener->context);
    }
}

static void
read_fact(values_t *values, const listener_t *listener)
{
    const int64_t link = take_link(values);
    const fact_kind_t kind = (fact_kind_t)take_number(values, 0, FACT_KINDS - 1);
    const char *text = take_text(values);

    if (!values->wrong && listener->fact != NULL) {
        listener->fact(link, kind, text, listener->context);
    }
}

/* Any line between the first and the last. */
static bool
read_line(const char *line, const capture_t *capture, const listener_t *listener)
{
    static const struct {
        const char *word;
        void (*read)(values_t *values, const listener_t *listener);
    } kinds[] = {
        {"row", read_row},     {"fact", read_fact},         {"key", read_key},
        {"at", read_progress}, {"finding", read_finding},   {"unreadable", read_unreadable},
        {"link", read_link},   {"incident", read_incident},
    };
    g_autofree char *texts = g_strdup(line);
    values_t values = {texts, false, capture};
    const char *word = take_text(&values);

    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        if (strcmp(word, kinds[i].word) == 0) {
            kinds[i].read(&values, listener);
            return !values.wrong;
        }
    }
    return false;
}

reading_t
read_lines(GInputStream *input, const capture_t *capture, const listener_t *listener,
           GError **error)
{
    g_autoptr(GDataInputStream) lines = g_data_input_stream_new(input);
    bool ended = false;

    for (bool first = true;; first = false) {
        g_autofree char *line = g_data_input_stream_read_line(lines, NULL, NULL, NULL);

        if (line == NULL) {
            return ended ? READ_WHOLE : READ_PART;
        }
        ended = !first && strcmp(line, "end") == 0;
        if (first ? strcmp(line, LINES_GREETING) != 0
                  : !ended && !read_line(line, capture, listener)) {
            g_autofree char *shown = g_strescape(line, NULL);

            g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                        "unexpected output from tshark; is the plugin of another version? %.80s",
                        shown);
            return READ_STRANGE;
        }
    }
}
