/* The frames around an incident, as a ladder diagram like those of annex B.
 *
 * It has the frames before and after the incident's first, and those before and after its last.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "check/explain.h"
#include "check/html/parts.h"

enum {
    BEFORE = 4,
    HEAD = 10,
    TAIL = 4,
    AFTER = 4,
    RUNGS = BEFORE + HEAD + TAIL + AFTER + 1,
    FINDINGS = 3, /* that are written beside a frame */

    WIDTH = 760,
    NUMBER_X = 62,
    TIME_X = 146,
    AUTOMATION_X = 164,
    DRIVE_X = 500,
    MIDDLE_X = (AUTOMATION_X + DRIVE_X) / 2,
    NOTE_X = DRIVE_X + 12,
    TOP = 24,
    PITCH = 24,
    NOTE_PITCH = 13,
};

typedef struct {
    stroke_t row;
    stroke_t findings[FINDINGS];
    size_t count;
} rung_t;

struct ladder {
    const sheet_t *sheet;
    const incident_t *incident;
    rung_t rungs[RUNGS];
    size_t count;
    size_t before; /* of those */
    size_t after;
    uint64_t left_out; /* after the head */
    bool is_full;
};

ladder_t *
ladder_new(const sheet_t *sheet, const incident_t *incident)
{
    ladder_t *ladder = g_new0(ladder_t, 1);

    ladder->sheet = sheet;
    ladder->incident = incident;
    return ladder;
}

static void
remove_rung(ladder_t *ladder, size_t at)
{
    ladder->count--;
    memmove(ladder->rungs + at, ladder->rungs + at + 1, (ladder->count - at) * sizeof(rung_t));
}

/* The gravest findings are kept. */
static void
add_finding(rung_t *rung, const stroke_t *finding)
{
    if (rung->count < FINDINGS) {
        rung->findings[rung->count++] = *finding;
    } else if (finding->kind > rung->findings[FINDINGS - 1].kind) {
        rung->findings[FINDINGS - 1] = *finding;
    }
}

void
ladder_take(ladder_t *ladder, const stroke_t *stroke)
{
    const incident_t *incident = ladder->incident;

    if (stroke->link != incident->link || ladder->is_full) {
        return;
    }
    if (stroke->is_finding) {
        if (ladder->count > 0) {
            add_finding(&ladder->rungs[ladder->count - 1], stroke);
        }
        return;
    }
    if (stroke->packet > incident->last.serial && ladder->after++ == AFTER) {
        ladder->is_full = true;
        return;
    }
    ladder->rungs[ladder->count++] = (rung_t){.row = *stroke};
    if (stroke->packet < incident->first.serial && ladder->before == BEFORE) {
        remove_rung(ladder, 0);
    } else if (stroke->packet < incident->first.serial) {
        ladder->before++;
    } else if (ladder->after == 0 && ladder->count > ladder->before + HEAD + TAIL) {
        remove_rung(ladder, ladder->before + HEAD);
        ladder->left_out++;
    }
}

static void
draw_arrow(GString *out, const stroke_t *row, int y)
{
    const char *tone = row->kind == ROW_DAMAGE ? "warn" : row->kind == ROW_ANSWER ? "dim" : "plain";
    const int sign = row->role == ADT_ROLE_DRIVE ? -1 : 1;
    const int from = row->role == ADT_ROLE_DRIVE ? DRIVE_X : AUTOMATION_X;
    const int length = DRIVE_X - AUTOMATION_X;

    put(out, "<g class=\"%s\"><path class=\"line%s\" d=\"M%d %dh%d\"/>", tone,
        row->kind == ROW_ANSWER ? " dashed" : "", from, y,
        sign * (row->kind == ROW_DAMAGE ? length - 20 : length));
    if (row->kind == ROW_DAMAGE) {
        put(out, "<path class=\"line\" d=\"M%d %dl10 10m0 -10l-10 10\"/>",
            from + sign * (length - 20) - 5, y - 5);
    } else if (row->role != ADT_ROLE_UNKNOWN) {
        put(out, "<path class=\"fill\" d=\"M%d %dl%d -4v8z\"/>", from + sign * length, y,
            -sign * 9);
    }
    put(out, "</g>");
}

static void
draw_finding(const sheet_t *sheet, GString *out, const stroke_t *finding, int y)
{
    static const char *const tones[] = {[ADT_SEVERITY_GAP] = "dim",
                                        [ADT_SEVERITY_FAULT] = "warn",
                                        [ADT_SEVERITY_VIOLATION] = "bad bold"};

    put(out, "<text class=\"small %s\" x=\"%d\" y=\"%d\">%s: %s</text>", tones[finding->kind],
        NOTE_X, y, adt_severity_name((adt_severity_t)finding->kind),
        portrait_word(sheet->portrait, finding->label));
}

/* Returns how much room it took. */
static int
draw_rung(const ladder_t *ladder, GString *out, size_t at, int top)
{
    const sheet_t *sheet = ladder->sheet;
    const rung_t *rung = &ladder->rungs[at];
    const stroke_t *row = &rung->row;
    const int y = top + PITCH - 6;
    const int height = PITCH + NOTE_PITCH * ((int)MAX(rung->count, 1) - 1);

    if (row->packet == ladder->incident->first.serial ||
        row->packet == ladder->incident->last.serial) {
        put(out, "<rect class=\"band %s\" y=\"%d\" width=\"%d\" height=\"%d\"/>",
            tone_of(ladder->incident), top, WIDTH, height);
    }
    put(out, "<text class=\"end\" x=\"%d\" y=\"%d\">%" PRIu64 "</text>", NUMBER_X, y,
        locate(sheet->verdict->capture, row->packet).packet);
    if (row->time != ADT_NO_TIME) {
        put(out, "<text class=\"soft end\" x=\"%d\" y=\"%d\">%.4f</text>", TIME_X, y,
            (double)row->time / (double)ADT_NS_PER_S);
    }
    put(out, "<text class=\"mid%s\" x=\"%d\" y=\"%d\">%s",
        row->kind == ROW_FRAME    ? ""
        : row->kind == ROW_DAMAGE ? " warn"
                                  : " soft small",
        MIDDLE_X, row->kind == ROW_EVENT ? y : y - 4, portrait_word(sheet->portrait, row->label));
    if (row->number != NO_NUMBER) {
        put(out, " (FN %d)", row->number);
    }
    put(out, "</text>");
    if (row->kind != ROW_EVENT) {
        draw_arrow(out, row, y);
    }
    if (rung->count == 0 && at == ladder->before) {
        put(out, "<text class=\"small %s\" x=\"%d\" y=\"%d\">the incident begins</text>",
            tone_of(ladder->incident), NOTE_X, y);
    }
    for (size_t i = 0; i < rung->count; i++) {
        draw_finding(sheet, out, &rung->findings[i], y + NOTE_PITCH * (int)i);
    }
    return height;
}

static void
draw_picture(const ladder_t *ladder)
{
    GString *out = ladder->sheet->out;
    g_autoptr(GString) body = g_string_new(NULL);
    int y = TOP;

    for (size_t at = 0; at < ladder->count; at++) {
        if (at == ladder->before + HEAD && ladder->left_out > 0) {
            put(body,
                "<text class=\"soft bold mid\" x=\"%d\" y=\"%d\">· · · %" PRIu64
                " more left out · · ·</text>",
                MIDDLE_X, y + PITCH - 4, ladder->left_out);
            y += PITCH + NOTE_PITCH / 2;
        }
        y += draw_rung(ladder, body, at, y);
    }
    put(out,
        "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"Ladder diagram\">"
        "<text class=\"soft end\" x=\"%d\" y=\"14\">Frame</text>"
        "<text class=\"soft end\" x=\"%d\" y=\"14\">%s</text>"
        "<text class=\"bold\" x=\"%d\" y=\"14\">Automation device</text>"
        "<text class=\"bold end\" x=\"%d\" y=\"14\">Drive</text>"
        "<path class=\"line dim\" d=\"M%d %dV%dM%d %dV%d\"/>",
        WIDTH, y + 6, NUMBER_X, TIME_X, ladder->rungs[0].row.time != ADT_NO_TIME ? "Time (s)" : "",
        AUTOMATION_X - 4, DRIVE_X + 4, AUTOMATION_X, TOP - 4, y + 4, DRIVE_X, TOP - 4, y + 4);
    g_string_append_printf(out, "%s</svg>\n", body->str);
}

/* Says what each finding in the picture means, and where the standard has it. */
static void
put_clauses(const ladder_t *ladder)
{
    const sheet_t *sheet = ladder->sheet;
    g_autoptr(GHashTable) told = g_hash_table_new(NULL, NULL);
    bool has_clause = false;

    put(sheet->out, "<dt>Standard</dt><dd>");
    for (size_t i = 0; i < ladder->count * FINDINGS; i++) {
        const rung_t *rung = &ladder->rungs[i / FINDINGS];
        const stroke_t *finding = &rung->findings[i % FINDINGS];

        if (i % FINDINGS >= rung->count ||
            !g_hash_table_add(told, GUINT_TO_POINTER(finding->label))) {
            continue;
        }
        const char *rule = portrait_word(sheet->portrait, finding->label);
        const char *clause = portrait_word(sheet->portrait, finding->detail);

        put(sheet->out, "<div><b>%s</b>", rule);
        if (*clause != '\0') {
            /* The clause of a draft has the draft's name before it. */
            put(sheet->out, " (%s%s)", strchr(clause, ' ') != NULL ? "" : "ADT-3 clause ", clause);
        }
        put(sheet->out, ": ");
        put_prose(sheet->out, meaning_of(rule) != NULL ? meaning_of(rule) : "");
        put(sheet->out, "</div>");
        has_clause |= *clause != '\0';
    }
    put(sheet->out, "%s</dd>\n", has_clause ? "" : "These frames break no clause.");
}

/* Wireshark opens one file of a series at a time, and may number its links differently. */
static void
put_filter(const ladder_t *ladder)
{
    const capture_t *capture = ladder->sheet->verdict->capture;
    const spot_t first =
        locate(capture, ladder->rungs[MIN(ladder->before, ladder->count - 1)].row.packet);
    const spot_t from = locate(capture, ladder->rungs[0].row.packet);
    const spot_t to = locate(capture, ladder->rungs[ladder->count - 1].row.packet);
    GString *out = ladder->sheet->out;

    put(out, "<dt>Wireshark filter</dt><dd><code class=\"filter\">");
    if (ladder->incident->link == DISCOVERY_LINK) {
        put(out, "iadt_disc &amp;&amp; ");
    } else if (capture->series == NULL) {
        put(out, "adt.link == %" PRId64 " &amp;&amp; ", ladder->incident->link);
    }
    put(out, "frame.number &gt;= %" PRIu64, from.file == first.file ? from.packet : 1);
    if (to.file == first.file) {
        put(out, " &amp;&amp; frame.number &lt;= %" PRIu64, to.packet);
    }
    put(out, "</code>");
    if (capture->series != NULL) {
        put(out, " in ");
        put_name(out, first.file);
        put(out, "%s", from.file != to.file ? ". Frame numbers start again in each file." : "");
    }
    put(out, "</dd>\n");
}

void
ladder_draw(const ladder_t *ladder)
{
    if (ladder->count == 0) {
        return;
    }
    put(ladder->sheet->out, "<figure>");
    draw_picture(ladder);
    put(ladder->sheet->out, "</figure>\n<dl>");
    put_clauses(ladder);
    put_filter(ladder);
    put(ladder->sheet->out, "</dl>\n");
}
