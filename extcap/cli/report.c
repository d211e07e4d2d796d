/* Talks to the user: on standard error, or through Wireshark's toolbar.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */

#include <inttypes.h>

#include "cli/cli.h"
#include "os/os.h"

enum {
    LINE_WIDTH = 79, /* a status line that wrapped could not be erased */
    BAR_WIDTH = 40,
    PROGRESS_PERIOD_US = 100000,
};

#define ERASE_LINE "\r\033[K"

struct adt_report {
    adt_toolbar_t *toolbar;
    bool prints;
    bool on_terminal;
    bool line_drawn;
    bool may_block; /* nothing live depends on it */
    int64_t next_progress;
};

adt_report_t *
adt_report_new(adt_toolbar_t *toolbar, bool quiet, bool may_block)
{
    adt_report_t *report = g_new0(adt_report_t, 1);

    report->toolbar = toolbar;
    report->prints = !quiet;
    report->on_terminal =
        !quiet && adt_os_stderr_is_terminal() && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
    report->may_block = may_block;
    return report;
}

/* Replaces the status line. A stopped terminal or a full pipe must not stall a live link. */
static void
print(adt_report_t *report, const char *text, bool is_status)
{
    if (report->may_block || adt_os_stderr_has_room()) {
        fprintf(stderr, "%s%s", report->line_drawn ? ERASE_LINE : "", text);
        report->line_drawn = is_status;
    }
}

void
adt_report_free(adt_report_t *report)
{
    if (report->line_drawn) {
        print(report, "", false);
    }
    g_free(report);
}

static void
tell(adt_report_t *report, const char *text, bool prints)
{
    g_autofree char *safe = adt_printable(text);

    if (report->toolbar != NULL) {
        g_autoptr(GDateTime) now = g_date_time_new_now_local();
        g_autofree char *clock = g_date_time_format(now, "%T");
        g_autofree char *line = g_strdup_printf("%s  %s\n", clock, safe);
        adt_toolbar_log(report->toolbar, line);
    } else if (prints) {
        g_autofree char *line = g_strdup_printf("adtdump: %s\n", safe);
        print(report, line, false);
    }
}

static void
say(const char *text, void *context)
{
    adt_report_t *report = context;

    tell(report, text, report->prints);
}

static void
alert(const char *text, void *context)
{
    tell(context, text, true);
}

static void
add_count(GString *text, uint64_t count, const char *one, const char *many)
{
    g_string_append_printf(text, "%s%" PRIu64 " %s", text->len > 0 ? ", " : "", count,
                           count == 1 ? one : many);
}

static char *
describe_totals(const adt_status_t *totals)
{
    GString *text = g_string_new(NULL);

    add_count(text, totals->good_frames, "good frame", "good frames");
    add_count(text, totals->damaged_frames, "damaged", "damaged");
    if (totals->dropped_records > 0) {
        add_count(text, totals->dropped_records, "record dropped", "records dropped");
    }
    if (totals->stray_bytes > 0) {
        add_count(text, totals->stray_bytes, "stray byte", "stray bytes");
    }
    add_count(text, totals->bytes, "byte", "bytes");
    if (totals->links > 1) {
        add_count(text, totals->links, "link", "links");
    }
    return g_string_free(text, false);
}

static void
show_status(const adt_status_t *status, void *context)
{
    adt_report_t *report = context;
    g_autofree char *totals = describe_totals(status);
    g_autofree char *rate = g_strdup_printf("%" PRIu32 " baud%s", status->baud,
                                            status->searching ? " (searching)" : "");

    if (report->toolbar != NULL) {
        adt_toolbar_show(report->toolbar, status->baud != 0 ? rate : "none", totals);
    } else {
        char line[LINE_WIDTH + 1];

        g_snprintf(line, sizeof line, "%s%s%s", status->baud != 0 ? rate : "",
                   status->baud != 0 ? ": " : "", totals);
        print(report, line, true);
    }
}

static void
show_progress(uint64_t done, uint64_t total, void *context)
{
    adt_report_t *report = context;

    if (!report->on_terminal || g_get_monotonic_time() < report->next_progress) {
        return;
    }
    report->next_progress = g_get_monotonic_time() + PROGRESS_PERIOD_US;

    g_autofree char *size = g_format_size(done);
    if (total == 0) {
        print(report, size, true);
        return;
    }
    const double share = (double)MIN(done, total) / (double)total;
    g_autofree char *bar = g_strnfill((size_t)(share * BAR_WIDTH), '#');
    g_autofree char *line =
        g_strdup_printf("[%-*s] %3.0f%%  %s", BAR_WIDTH, bar, share * 100, size);
    print(report, line, true);
}

void
adt_report_summary(adt_report_t *report, const adt_status_t *status)
{
    g_autofree char *totals = describe_totals(status);

    if (report->toolbar != NULL) {
        show_status(status, report);
    }
    say(totals, report);
}

adt_user_t
adt_report_user(adt_report_t *report)
{
    const bool shows_status = report->toolbar != NULL || report->on_terminal;

    return (adt_user_t){say, alert, shows_status ? show_status : NULL, show_progress, report};
}
