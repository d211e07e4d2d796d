/* A link over the whole capture: its incidents, its state and the drive's, ACK time and errors.
 *
 * The width has a fixed number of columns, so the picture is as small for a week as for a second.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "check/html/parts.h"

enum {
    COLUMNS = 600, /* of states, each a unit of the picture wide */
    BIN_WIDTH = 5, /* of ACK times and errors */
    BINS = COLUMNS / BIN_WIDTH,
    STRIP_STEP = 8,
    SEVERITIES = ADT_SEVERITY_VIOLATION + 1,
    DRIVE_STATES = 12,
    MOST_INCIDENTS = 8,

    WIDTH = 760,
    LEFT = 130,
    LANE = 16,
    PITCH = 22,
    PANEL = 72,
    SPACE = 20,
    LETTER = 7, /* about as wide as one is */
};

typedef struct {
    const char *name;
    const char *tone;
} look_t;

struct timeline {
    const sheet_t *sheet;
    int64_t link;
    size_t filled; /* columns */

    /* In each column, one more than the state in its middle, or 0. */
    uint8_t states[COLUMNS];
    uint8_t drive_states[COLUMNS];
    uint8_t state; /* these two are the same for now */
    uint8_t drive_state;
    word_t drive_words[DRIVE_STATES];

    float slowest[2][BINS]; /* ACK time in ms, by who acknowledged; 0 if there is none */
    uint64_t findings[SEVERITIES][BINS];
};

static const look_t link_looks[LINK_STATES] = {
    [LINK_UNKNOWN] = {"not known", "dim"},        [LINK_LOGGED_IN] = {"logged in", "good"},
    [LINK_PAUSED] = {"paused", "blue"},           [LINK_RECOVERING] = {"recovering", "warn"},
    [LINK_LOGGED_OUT] = {"logged out", "violet"}, [LINK_LOGGING_IN] = {"logging in", "pink"},
};
static const look_t port_looks[] = {{"by the automation device", "blue"}, {"by the drive", "pink"}};
static const look_t finding_looks[SEVERITIES] = {
    [ADT_SEVERITY_GAP] = {"gaps", "dim"},
    [ADT_SEVERITY_FAULT] = {"faults", "warn"},
    [ADT_SEVERITY_VIOLATION] = {"violations", "bad"},
};

timeline_t *
timeline_new(const sheet_t *sheet, int64_t link)
{
    timeline_t *timeline = g_new0(timeline_t, 1);

    timeline->sheet = sheet;
    timeline->link = link;
    return timeline;
}

/* From 0 to COLUMNS. */
static double
column_of(const axis_t *axis, double place)
{
    const double span = MAX((double)axis->to - (double)axis->from, 1);

    return CLAMP((place - (double)axis->from) / span, 0, 1) * COLUMNS;
}

static uint8_t
number_of_drive_state(timeline_t *timeline, word_t word)
{
    uint8_t at = 0;

    while (at < DRIVE_STATES - 1 && timeline->drive_words[at] != 0 &&
           timeline->drive_words[at] != word) {
        at++;
    }
    timeline->drive_words[at] = word;
    return at + 1;
}

void
timeline_take(timeline_t *timeline, const stroke_t *stroke)
{
    const axis_t *axis = &timeline->sheet->axis;
    const double column = column_of(axis, axis->timed ? (double)stroke->time : stroke->packet);
    const size_t bin = MIN((size_t)column / BIN_WIDTH, BINS - 1);

    if (stroke->is_finding) {
        timeline->findings[stroke->kind][bin]++;
        return;
    }
    for (; (double)timeline->filled + 0.5 < column; timeline->filled++) {
        timeline->states[timeline->filled] = timeline->state;
        timeline->drive_states[timeline->filled] = timeline->drive_state;
    }
    if (stroke->state != LINK_UNKNOWN || stroke->kind != ROW_EVENT) {
        timeline->state = stroke->state + 1;
    }
    if (stroke->detail != 0) {
        timeline->drive_state = number_of_drive_state(timeline, stroke->detail);
    }
    if (stroke->ack_ms >= 0 && stroke->role != ADT_ROLE_UNKNOWN) {
        float *slowest = &timeline->slowest[stroke->role == ADT_ROLE_DRIVE][bin];

        *slowest = MAX(*slowest, MAX(stroke->ack_ms, 0.001F));
    }
}

static void
put_label(GString *out, int y, const char *text)
{
    put(out, "<text x=\"0\" y=\"%d\">%s</text>", y + 12, text);
}

static void
put_absence(GString *out, int y, const char *text)
{
    put(out, "<text class=\"soft small\" x=\"%d\" y=\"%d\">%s</text>", LEFT, y + 12, text);
}

static void
put_key(GString *legend, const look_t *look)
{
    put(legend, " <span class=\"key %s\">%s</span>", look->tone, look->name);
}

static size_t
end_of_run(const uint8_t *columns, size_t at, size_t step)
{
    size_t end = at;

    while (end < COLUMNS && columns[end] == columns[at]) {
        end += step;
    }
    return MIN(end, COLUMNS);
}

/* One shape for each state. With a legend, a long run has its name written in it as well. */
static void
draw_lane(GString *out, const uint8_t *columns, const look_t *looks, size_t count, int y,
          GString *legend)
{
    const size_t step = legend != NULL ? 1 : STRIP_STEP;

    for (size_t state = 0; state < count; state++) {
        g_autoptr(GString) path = g_string_new(NULL);
        g_autoptr(GString) names = g_string_new(NULL);

        for (size_t at = 0, end; at < COLUMNS; at = end) {
            end = end_of_run(columns, at, step);
            if (columns[at] != state + 1) {
                continue;
            }
            g_string_append_printf(path, "M%zu %dH%zuv%dH%zuz", LEFT + at, y, LEFT + end, LANE,
                                   LEFT + at);
            if (legend != NULL && end - at > (strlen(looks[state].name) + 1) * LETTER) {
                put(names, "<text class=\"inside\" x=\"%zu\" y=\"%d\">%s</text>", LEFT + at + 4,
                    y + 12, looks[state].name);
            }
        }
        if (path->len > 0) {
            put(out, "<path class=\"fill %s\" d=\"%s\"/>", looks[state].tone, path->str);
            g_string_append(out, names->str);
        }
        if (path->len > 0 && legend != NULL) {
            put_key(legend, &looks[state]);
        }
    }
}

static look_t
look_of_drive(const char *state)
{
    static const look_t looks[] = {
        {"empty", "dim"},          {"cartridge present", "teal"}, {"loading", "olive"},
        {"seated", "good"},        {"mounted", "blue"},           {"unloading", "violet"},
        {"in transition", "pink"}, {"not initialised", "warn"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(looks); i++) {
        if (strcmp(state, looks[i].name) == 0) {
            return looks[i];
        }
    }
    return (look_t){state, "plain"};
}

static void
draw_states(const timeline_t *timeline, GString *out, GString *legend, int y)
{
    look_t looks[DRIVE_STATES];
    size_t count = 0;

    put_label(out, y, "Link state");
    put(legend, "Link state:");
    draw_lane(out, timeline->states, link_looks, LINK_STATES, y, legend);
    for (; count < DRIVE_STATES && timeline->drive_words[count] != 0; count++) {
        looks[count] =
            look_of_drive(portrait_word(timeline->sheet->portrait, timeline->drive_words[count]));
    }
    put_label(out, y + PITCH, "Drive state");
    if (count == 0) {
        put_absence(out, y + PITCH, "The drive does not report its state in this capture.");
        return;
    }
    put(legend, "<br>Drive state, as last reported:");
    draw_lane(out, timeline->drive_states, looks, count, y + PITCH, legend);
}

static void
draw_incident(const sheet_t *sheet, GString *out, const incident_t *incident, int y, int height)
{
    const bool timed = sheet->axis.timed && incident->start != ADT_NO_TIME;
    const double start = timed ? (double)incident->start : (double)incident->first.serial;
    const double end =
        timed ? start + (double)MAX(incident->duration, 0) : (double)incident->last.serial;
    const double least = height < LANE ? 2 * STRIP_STEP : 3;
    const double from = MIN(column_of(&sheet->axis, start), COLUMNS - least);

    put(out, "<rect class=\"fill %s\" x=\"%.0f\" y=\"%d\" width=\"%.0f\" height=\"%d\"/>",
        tone_of(incident), LEFT + from, y, MAX(column_of(&sheet->axis, end) - from, least), height);
}

/* Returns where the next lane goes. */
static int
draw_incidents(const timeline_t *timeline, GString *out, int y)
{
    const sheet_t *sheet = timeline->sheet;
    unsigned count = 0;

    for (guint i = 0; i < sheet->incidents->len; i++) {
        const incident_t *incident = sheet->incidents->pdata[i];

        if (incident->link == timeline->link && count++ < MOST_INCIDENTS) {
            g_autofree char *label = g_strdup_printf("%u. %s", i + 1, incident->kind);

            put_label(out, y, label);
            draw_incident(sheet, out, incident, y, LANE);
            y += PITCH;
        }
    }
    if (count == 0 || count > MOST_INCIDENTS) {
        put_label(out, y, "Incidents");
        put_absence(out, y, count == 0 ? "None." : "There are more, which are not drawn here.");
        y += PITCH;
    }
    return y;
}

static void
draw_level(GString *out, double y, const char *label)
{
    put(out,
        "<path class=\"line faint\" d=\"M%d %.0fh%d\"/>"
        "<text class=\"soft small end\" x=\"%d\" y=\"%.0f\">%s</text>",
        LEFT, y, COLUMNS, LEFT - 5, y + 4, label);
}

/* The scale is one of powers of ten, since a late ACK takes a thousand times as long as a prompt
 * one. */
static int
draw_ack_times(const timeline_t *timeline, GString *out, GString *legend, int y)
{
    double low = G_MAXDOUBLE;
    double high = -G_MAXDOUBLE;

    for (size_t i = 0; i < 2 * (size_t)BINS; i++) {
        const double time = timeline->slowest[i / BINS][i % BINS];

        low = time > 0 ? MIN(low, floor(log10(time))) : low;
        high = time > 0 ? MAX(high, floor(log10(time)) + 1) : high;
    }
    put_label(out, y, "ACK time");
    if (low > high) {
        put_absence(out, y, "None could be measured.");
        return y + PITCH;
    }
    for (int power = (int)high; power >= (int)low; power -= high - low > 5 ? 2 : 1) {
        g_autofree char *label = power < 3 ? g_strdup_printf("%g ms", pow(10, power))
                                           : g_strdup_printf("%g s", pow(10, power - 3));

        draw_level(out, y + PANEL * (high - power) / (high - low), label);
    }
    put(legend, "<br>The slowest ACK in each slice:");
    for (size_t port = 0; port < 2; port++) {
        put(out, "<path class=\"line dots %s\" d=\"", port_looks[port].tone);
        for (size_t bin = 0; bin < BINS; bin++) {
            const double time = timeline->slowest[port][bin];

            if (time > 0) {
                put(out, "M%zu %.0fh0", LEFT + bin * BIN_WIDTH + 1 + 2 * port,
                    y + PANEL * (high - log10(time)) / (high - low));
            }
        }
        put(out, "\"/>");
        put_key(legend, &port_looks[port]);
    }
    return y + PANEL + SPACE;
}

static int
draw_errors(const timeline_t *timeline, GString *out, GString *legend, int y)
{
    const int height = PANEL * 2 / 3;
    double tops[BINS] = {0};
    uint64_t most = 0;

    for (size_t bin = 0; bin < BINS; bin++) {
        most = MAX(most, timeline->findings[0][bin] + timeline->findings[1][bin] +
                             timeline->findings[2][bin]);
    }
    put_label(out, y, "Errors");
    if (most == 0) {
        put_absence(out, y, "None.");
        return y + PITCH;
    }
    g_autofree char *label = g_strdup_printf("%" PRIu64, most);

    draw_level(out, y, label);
    draw_level(out, y + height, "0");
    put(legend, "<br>Errors in each slice:");
    for (size_t severity = SEVERITIES; severity-- > 0;) {
        g_autoptr(GString) path = g_string_new(NULL);

        for (size_t bin = 0; bin < BINS; bin++) {
            const double part = height * (double)timeline->findings[severity][bin] / (double)most;

            if (part > 0) {
                g_string_append_printf(path, "M%zu %.1fh4v-%.1fh-4z", LEFT + bin * BIN_WIDTH,
                                       y + height - tops[bin], MAX(part, 2));
                tops[bin] += MAX(part, 2);
            }
        }
        if (path->len > 0) {
            put(out, "<path class=\"fill %s\" d=\"%s\"/>", finding_looks[severity].tone, path->str);
            put_key(legend, &finding_looks[severity]);
        }
    }
    return y + height + SPACE / 2;
}

/* With ticks at one, two or five times a power of ten, in a unit that suits the span. */
static void
draw_axis(const axis_t *axis, GString *out, int y)
{
    const int64_t minute = 60 * ADT_NS_PER_S;
    const double span = (double)axis->to - (double)axis->from;
    const size_t scale =
        !axis->timed ? 0 : 1U + (span > 10 * (double)minute) + (span > 120 * (double)minute);
    const double unit = (double)(const int64_t[]){1, ADT_NS_PER_S, minute, 60 * minute}[scale];
    const char *name = (const char *const[]){"", " s", " min", " h"}[scale];
    const double rough = MAX(span / unit / 8, axis->timed ? 1e-9 : 1);
    const double power = pow(10, floor(log10(rough)));
    const double step = power * (rough > 5 * power   ? 10
                                 : rough > 2 * power ? 5
                                 : rough > power     ? 2
                                                     : 1);
    const double first = ceil((double)axis->from / unit / step);

    put_label(out, y + 4, axis->timed ? "Time" : "Frame number");
    put(out, "<path class=\"line dim\" d=\"M%d %dh%d\"/>", LEFT, y, COLUMNS);
    for (int i = 0; i <= 10 && (first + i) * step * unit <= (double)axis->to; i++) {
        const double x = LEFT + column_of(axis, (first + i) * step * unit);

        put(out,
            "<path class=\"line dim\" d=\"M%.0f %dv4\"/>"
            "<text class=\"soft small mid\" x=\"%.0f\" y=\"%d\">%.10g%s</text>",
            x, y, x, y + 16, (first + i) * step + 0.0, name);
    }
}

void
timeline_draw(const timeline_t *timeline)
{
    const sheet_t *sheet = timeline->sheet;
    g_autoptr(GString) body = g_string_new(NULL);
    g_autoptr(GString) legend = g_string_new(NULL);
    int y = draw_incidents(timeline, body, 2);

    draw_states(timeline, body, legend, y);
    y = draw_ack_times(timeline, body, legend, y + 2 * PITCH + SPACE / 2);
    y = draw_errors(timeline, body, legend, y);
    draw_axis(&sheet->axis, body, y);
    put(sheet->out,
        "<figure><svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"Timeline of link %" PRId64
        "\">",
        WIDTH, y + PITCH, timeline->link);
    g_string_append_printf(sheet->out, "%s</svg>\n<figcaption>%s", body->str, legend->str);
    if (sheet->axis.timed) {
        g_autofree char *slice = duration_words(sheet->axis.to / BINS - sheet->axis.from / BINS);
        g_autofree char *column =
            duration_words(sheet->axis.to / COLUMNS - sheet->axis.from / COLUMNS);

        put(sheet->out, "<br>A slice is %s. A state that lasted less than %s may not show.", slice,
            column);
    }
    put(sheet->out, "</figcaption></figure>\n");
}

void
timeline_draw_strip(const timeline_t *timeline)
{
    const sheet_t *sheet = timeline->sheet;
    unsigned count = 0;

    put(sheet->out,
        "<svg viewBox=\"%d 0 %d %d\" preserveAspectRatio=\"none\" aria-hidden=\"true\">", LEFT,
        COLUMNS, LANE + LANE * 3 / 4);
    draw_lane(sheet->out, timeline->states, link_looks, LINK_STATES, LANE * 3 / 4, NULL);
    for (guint i = sheet->incidents->len; i-- > 0;) {
        const incident_t *incident = sheet->incidents->pdata[i];

        if (incident->link == timeline->link && count++ < 2 * MOST_INCIDENTS) {
            draw_incident(sheet, sheet->out, incident, 0, LANE / 2);
        }
    }
    put(sheet->out, "</svg>");
}
