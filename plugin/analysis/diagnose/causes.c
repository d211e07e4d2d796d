/* Breaches and foreign protocols.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/causes.h"

#include <stdio.h>
#include <string.h>

enum {
    NEAR = 5 /* frames between a violation and a fault that goes with it */
};

static void
count_harm(const adt_story_t *story, adt_entry_t *entry)
{
    if (entry->breach.harmed_at != entry->last.position &&
        adt_is_recent(story, story->fault_at, NEAR) &&
        adt_is_recent(story, entry->last.position, NEAR)) {
        entry->breach.harmed++;
        entry->breach.harmed_at = entry->last.position;
    }
}

void
adt_breaches_fault(adt_story_t *story)
{
    story->fault_at = story->now.position;
    for (adt_entry_t *entry = story->entries; entry != NULL; entry = entry->next) {
        if (entry->kind == ADT_INCIDENT_BREACH) {
            count_harm(story, entry);
        }
    }
}

static void
take_violation(adt_story_t *story, const adt_finding_t *finding)
{
    adt_entry_t *entry =
        adt_entry(story, ADT_INCIDENT_BREACH, (uint32_t)finding->rule << 2 | finding->by);
    uint32_t since = finding->about != 0 ? finding->about : story->now.id;

    if (entry->count == 0) {
        entry->sign = ADT_SIGN_VIOLATION;
        entry->breach.rule = finding->rule;
        entry->breach.by = finding->by;
        entry->breach.of_damage = finding->rule == ADT_RULE_FRAME_CHECKSUM ||
                                  finding->rule == ADT_RULE_FRAME_SIZE ||
                                  finding->rule == ADT_RULE_FRAME_STUFFING;
        const char *tally = strstr(finding->message, "; seen "); /* the incident has its own */

        snprintf(entry->what, sizeof entry->what, "%.*s",
                 tally != NULL ? (int)(tally - finding->message) : ADT_MAX_MESSAGE - 1,
                 finding->message);
    }
    entry->side = adt_role_side(story, finding->by);
    adt_entry_count(story, entry);
    count_harm(story, entry);
    if (finding->since != 0 && finding->since != entry->breach.since) {
        since = entry->breach.since = finding->since;
        if (since < entry->first.id) {
            entry->first.id = since;
            entry->first.time = finding->since_time;
        }
    }
    adt_entry_raise(story, entry);
    adt_explain(story, since, entry->breach.of_damage, entry);
}

void
adt_breaches_take(adt_story_t *story)
{
    for (size_t i = 0; i < story->facts->finding_count; i++) {
        const adt_finding_t *finding = &story->facts->findings[i];

        if (adt_rule(finding->rule)->severity == ADT_SEVERITY_VIOLATION) {
            take_violation(story, finding);
        }
    }
}

/* If both wires speak the same protocol, that is one incident.  */
static void
take_protocol(adt_story_t *story, adt_wire_t *wire, uint8_t side, adt_foreign_t protocol)
{
    adt_entry_t *entry = adt_entry(story, ADT_INCIDENT_FOREIGN, protocol);

    if (entry->count == 0) {
        entry->sign = ADT_SIGN_FOREIGN;
        entry->side = side;
        entry->protocol = protocol;
        entry->remark = adt_foreign_cure(protocol);
        snprintf(entry->what, sizeof entry->what, "%s %s",
                 protocol == ADT_FOREIGN_ACI ? "probably speaks" : "speaks",
                 adt_foreign_name(protocol));
    }
    adt_entry_begin(story, entry, &wire->first);
    entry->count += wire->pieces;
    wire->pieces = 0;
    wire->entry = entry;
    adt_entry_raise(story, entry);
    adt_retract(story, wire->first.id, ADT_SIGN_BIT(WRONG_RATE));
    adt_explain(story, wire->first.id, true, entry);
}

void
adt_foreign_take(adt_story_t *story, adt_wire_t *wire, const adt_moment_t *moment)
{
    const adt_piece_t piece = {
        .is_frame = moment->frame != NULL || moment->damage != 0,
        .damage = moment->damage,
        .bytes = moment->bytes,
        .length = moment->length,
    };

    adt_recogniser_feed_piece(&wire->recogniser, &piece);
    if (moment->frame != NULL) {
        adt_entry_end(story, wire->entry);
        *wire = (adt_wire_t){.recogniser = wire->recogniser};
        return;
    }
    const adt_foreign_t protocol =
        adt_recognised_from(&wire->recogniser, adt_side_role(story, moment->side));

    wire->first = wire->first.id == 0 ? story->now : wire->first;
    wire->pieces++;
    if (wire->entry != NULL && wire->entry->protocol != protocol) {
        adt_entry_blank(wire->entry); /* it was a guess */
        wire->entry = NULL;
    }
    if (protocol != ADT_FOREIGN_NONE) {
        take_protocol(story, wire, moment->side, protocol);
    }
}
