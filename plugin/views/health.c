/* Link health, by link and direction: -z adt,tree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <inttypes.h>

#include <epan/stats_tree.h>

enum {
    ROOT = 0
};

/* Each makes its node when it is first named, so a count of 0 shows that there was none. */

static int
count_branch(stats_tree *tree, int parent, const char *name, int count)
{
    return increase_stat_node(tree, name, parent, true, count);
}

static void
count_leaf(stats_tree *tree, int parent, const char *name, int count)
{
    increase_stat_node(tree, name, parent, false, count);
}

static void
count_by(stats_tree *tree, int parent, const char *heading, const char *name)
{
    const int branch = count_branch(tree, parent, heading, name != NULL);

    if (name != NULL) {
        count_leaf(tree, branch, name, 1);
    }
}

static void
measure(stats_tree *tree, int parent, const char *name, int64_t nanoseconds)
{
    /* ADT_NO_TIME is negative too. */
    if (nanoseconds >= 0) {
        avg_stat_node_add_value_float(tree, name, parent, false,
                                      (float)((double)nanoseconds / ADT_NS_PER_MS));
    }
}

static int
count_direction(stats_tree *tree, int link, adt_role_t sender, int frames)
{
    static const char *const names[] = {
        [ADT_ROLE_UNKNOWN] = "From an unknown sender",
        [ADT_ROLE_AUTOMATION] = "From the automation device",
        [ADT_ROLE_DRIVE] = "From the drive",
    };
    return count_branch(tree, link, names[sender], frames);
}

static void
count_frame(stats_tree *tree, int direction, const adt_tap_t *tap, wmem_allocator_t *pool)
{
    const adt_facts_t *facts = &tap->facts;
    const bool sound = tap->damage == 0;
    /* The capture cut such a frame short. The line may have carried it well. */
    const bool cut_short = tap->damage == ADT_DAMAGE_UNFINISHED;
    const char *nak =
        sound && tap->has_nak
            ? wmem_strdup_printf(pool, "%s (0x%02x)", adt_nak_reason_name(tap->nak.reason),
                                 tap->nak.status)
            : NULL;

    count_by(tree, direction, "Frames by type", sound ? adt_iu_name(tap->iu) : NULL);
    count_by(tree, direction, "NAKs by code", nak);
    count_by(tree, direction, "Recoveries by cause",
             facts->cause != ADT_CAUSE_NONE ? adt_cause_name(facts->cause) : NULL);
    count_leaf(tree, direction, "Corrupt frames", !sound && !cut_short);
    count_leaf(tree, direction, "Retransmissions", facts->retransmission_of != 0);
    if (cut_short) {
        count_leaf(tree, direction, "Frames that the capture cut short", 1);
    }
    measure(tree, direction, "ACK time (ms)", facts->ack_time);
}

/* A violation often comes to light in a frame of the innocent port, so it goes by its culprit. */
static void
count_finding(stats_tree *tree, int link, const adt_finding_t *finding, adt_role_t sender)
{
    const adt_rule_t *rule = adt_rule(finding->rule);

    switch (rule->severity) {
    case ADT_SEVERITY_VIOLATION:
        count_by(tree, count_direction(tree, link, finding->by, 0), "Violations by rule",
                 rule->name);
        break;
    case ADT_SEVERITY_FAULT:
        count_by(tree, sender != ADT_ROLE_UNKNOWN ? count_direction(tree, link, sender, 0) : link,
                 "Faults by rule", rule->name);
        break;
    case ADT_SEVERITY_GAP:
        count_by(tree, link, "Gaps by rule", rule->name);
        break;
    }
}

static tap_packet_status
count_item(stats_tree *tree, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
           tap_flags_t flags _U_)
{
    const adt_tap_t *tap = data;
    const adt_facts_t *facts = &tap->facts;
    const char *name = wmem_strdup_printf(pinfo->pool, "Link %" PRIu32, tap->link);
    const int link = count_branch(tree, ROOT, name, tap->kind == ADT_RECORD_FRAME);

    if (tap->kind == ADT_RECORD_FRAME) {
        count_frame(tree, count_direction(tree, link, facts->sender, 1), tap, pinfo->pool);
    } else if (tap->kind == ADT_RECORD_STRAY) {
        count_leaf(tree, count_direction(tree, link, facts->sender, 0), "Runs of stray bytes", 1);
    }
    for (size_t i = 0; i < facts->settlement_count; i++) {
        const adt_settlement_t *settled = &facts->settlements[i];

        count_by(tree, link, "Recoveries by outcome", adt_recovery_outcome_name(settled->outcome));
        measure(tree, link, "Time lost in recovery (ms)", settled->time_lost);
    }
    for (size_t i = 0; i < facts->finding_count; i++) {
        count_finding(tree, link, &facts->findings[i], facts->sender);
    }
    return TAP_PACKET_REDRAW;
}

/* Nodes come with their links. The GUI calls this without checking that there is one. */
static void
begin(stats_tree *tree _U_)
{
}

void
adt_health_register(void)
{
    stats_tree_register_plugin(ADT_TAP_NAME, "adt", "ADT Link Health", TL_REQUIRES_NOTHING,
                               count_item, begin, NULL);
}
