/* Judges one capture, and tells the reports as it goes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/verdict.h"

#include <inttypes.h>

#include <gio/gio.h>

#include "check/report.h"

typedef struct {
    const char *capture;
    const policy_t *policy;
    const GPtrArray *reports;
    GPtrArray *tallies;
    GHashTable *tally_of_link;
    bool holds_adt;
    bool fails;
    uint64_t first_unreadable;
    const char *why_unreadable;
} judge_t;

static tally_t *
tally_of(judge_t *self, int64_t link)
{
    tally_t *tally = g_hash_table_lookup(self->tally_of_link, &link);

    if (tally == NULL) {
        tally = g_new0(tally_t, 1);
        tally->link = link;
        g_ptr_array_add(self->tallies, tally);
        g_hash_table_insert(self->tally_of_link, &tally->link, tally);
    }
    return tally;
}

static void
on_record(int64_t link, bool is_frame, bool sound, void *context)
{
    judge_t *self = context;

    tally_of(self, link)->frames += is_frame;
    self->holds_adt = self->holds_adt || (is_frame && sound);
}

static standing_t
standing_of(const policy_t *policy, const finding_t *finding)
{
    if (g_hash_table_contains(policy->allowed, finding->rule)) {
        return STANDING_ALLOWED;
    }
    return finding->severity >= policy->fail_on ? STANDING_FAILS : STANDING_NOTED;
}

static void
on_finding(const finding_t *finding, void *context)
{
    judge_t *self = context;
    tally_t *tally = tally_of(self, finding->link);
    const standing_t standing = standing_of(self->policy, finding);

    if (standing == STANDING_ALLOWED) {
        tally->allowed++;
    } else {
        tally->findings[finding->severity]++;
        tally->violations_by[finding->by] += finding->severity == ADT_SEVERITY_VIOLATION;
    }
    if (standing == STANDING_FAILS) {
        tally->failing++;
        self->fails = true;
    }
    for (guint i = 0; i < self->reports->len; i++) {
        report_t *report = self->reports->pdata[i];
        report->finding(report, self->capture, finding, standing);
    }
}

static void
on_unreadable(uint64_t frame, const char *why, void *context)
{
    judge_t *self = context;

    if (self->first_unreadable == 0) {
        self->first_unreadable = frame;
        self->why_unreadable = why;
    }
}

static bool
read_capture(judge_t *self, const GPtrArray *command, GError **error)
{
    static const tshark_listener_t listener = {on_record, on_finding, on_unreadable};

    if (!tshark_read(command, self->capture, &listener, self, error)) {
        return false;
    }
    if (self->first_unreadable != 0) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA, "record %" PRIu64 " %s",
                    self->first_unreadable, self->why_unreadable);
        return false;
    }
    if (!self->holds_adt) {
        g_set_error_literal(error, G_IO_ERROR, G_IO_ERROR_INVALID_DATA,
                            "it holds no ADT: not one sound frame. On a serial link check the rate "
                            "and the wiring; another TCP port needs -d, and TLS a key log");
        return false;
    }
    return true;
}

static int
compare_links(gconstpointer one, gconstpointer other)
{
    const int64_t a = (*(const tally_t *const *)one)->link;
    const int64_t b = (*(const tally_t *const *)other)->link;
    return (a > b) - (a < b);
}

outcome_t
judge(const GPtrArray *command, const char *capture, const policy_t *policy,
      const GPtrArray *reports)
{
    g_autoptr(GPtrArray) tallies = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) tally_of_link = g_hash_table_new(g_int64_hash, g_int64_equal);
    g_autoptr(GError) error = NULL;
    judge_t self = {.capture = capture,
                    .policy = policy,
                    .reports = reports,
                    .tallies = tallies,
                    .tally_of_link = tally_of_link};
    verdict_t verdict = {capture, OUTCOME_PASSED, NULL, tallies};

    for (guint i = 0; i < reports->len; i++) {
        report_t *report = reports->pdata[i];
        report->begin(report, capture);
    }
    if (!read_capture(&self, command, &error)) {
        verdict.outcome = OUTCOME_NOT_JUDGED;
        verdict.error = error->message;
    } else if (self.fails) {
        verdict.outcome = OUTCOME_FAILED;
    }
    g_ptr_array_sort(tallies, compare_links);
    for (guint i = 0; i < reports->len; i++) {
        report_t *report = reports->pdata[i];
        report->end(report, &verdict);
    }
    if (error != NULL) {
        g_autofree char *name = printable(capture);
        g_autofree char *reason = printable(error->message);
        fflush(stdout);
        fprintf(stderr, "adtcheck: cannot judge %s: %s\n", name, reason);
    }
    return verdict.outcome;
}
