/* Judges one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "check/verdict.h"

#include <inttypes.h>

#include "check/report.h"

/* In JUnit a suite's counts precede its findings, so those wait in memory. Only this many do. */
enum {
    MAX_QUOTED_IN_LINK = 100,
    MAX_QUOTED_IN_CAPTURE = 10000,
};

typedef struct {
    verdict_t *verdict;
    const policy_t *policy;
    finding_fn print;
    GHashTable *tally_of_link;
    bool holds_adt;
    unsigned quoted;
} judge_t;

static tally_t *
tally_of(judge_t *self, int64_t link)
{
    tally_t *tally = g_hash_table_lookup(self->tally_of_link, &link);

    if (tally == NULL) {
        tally = g_new0(tally_t, 1);
        tally->link = link;
        tally->quotes = g_ptr_array_new_with_free_func(g_free);
        g_ptr_array_add(self->verdict->tallies, tally);
        g_hash_table_insert(self->tally_of_link, &tally->link, tally);
    }
    return tally;
}

static void
free_tally(void *tally)
{
    g_ptr_array_unref(((tally_t *)tally)->quotes);
    g_free(tally);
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
        self->verdict->outcome = OUTCOME_FAILED;
        if (tally->quotes->len < MAX_QUOTED_IN_LINK && self->quoted < MAX_QUOTED_IN_CAPTURE) {
            g_ptr_array_add(tally->quotes, finding_line(self->verdict->capture, finding));
            self->quoted++;
        }
    }
    self->print(self->verdict->capture, finding, standing);
}

static void
on_unreadable(uint64_t frame, const char *why, void *context)
{
    const judge_t *self = context;

    if (self->verdict->error == NULL) {
        self->verdict->error = g_strdup_printf("record %" PRIu64 " %s", frame, why);
    }
}

static int
compare_links(gconstpointer one, gconstpointer other)
{
    const int64_t a = (*(const tally_t *const *)one)->link;
    const int64_t b = (*(const tally_t *const *)other)->link;
    return (a > b) - (a < b);
}

verdict_t
judge(const GPtrArray *command, const char *capture, const policy_t *policy, finding_fn print)
{
    static const tshark_listener_t listener = {on_record, on_finding, on_unreadable};
    g_autoptr(GHashTable) tally_of_link = g_hash_table_new(g_int64_hash, g_int64_equal);
    g_autoptr(GError) error = NULL;
    verdict_t verdict = {capture, OUTCOME_PASSED, NULL, g_ptr_array_new_with_free_func(free_tally)};
    judge_t self = {&verdict, policy, print, tally_of_link, false, 0};

    if (!tshark_read(command, capture, &listener, &self, &error)) {
        g_free(verdict.error);
        verdict.error = g_strdup(error->message);
    } else if (verdict.error == NULL && !self.holds_adt) {
        verdict.error =
            g_strdup("it holds no ADT: not one sound frame. On a serial link check the "
                     "rate and the wiring; another TCP port needs -d, and TLS a key log");
    }
    if (verdict.error != NULL) {
        verdict.outcome = OUTCOME_NOT_JUDGED;
    }
    g_ptr_array_sort(verdict.tallies, compare_links);
    return verdict;
}

void
verdict_clear(verdict_t *verdict)
{
    g_free(verdict->error);
    g_ptr_array_unref(verdict->tallies);
}
