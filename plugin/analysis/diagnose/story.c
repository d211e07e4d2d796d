/* The entries of a story, and the taking back of symptoms.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/story.h"

#include <stdlib.h>
#include <string.h>

/* An aftermath is over once so many numbered frames have got through, or after so long. */
#define AFTERMATH_WORK 4
#define AFTERMATH_TIME ADT_SECONDS(10)

/* The symptoms that a port's bug or an outage can bring, damage apart. */
#define EXPLICABLE                                                                                 \
    (ADT_SIGN_BIT(UNSEEN_LOSS) | ADT_SIGN_BIT(LATE_ACK) | ADT_SIGN_BIT(NAK_IGNORED) |              \
     ADT_SIGN_BIT(SECOND_TRY) | ADT_SIGN_BIT(MISSED) | ADT_SIGN_BIT(MISORDERED) |                  \
     ADT_SIGN_BIT(NEW_LOGIN) | ADT_SIGN_BIT(LOGGED_OUT) | ADT_SIGN_BIT(FELL_BACK) |                \
     ADT_SIGN_BIT(DISCONNECTED) | ADT_SIGN_BIT(RECONNECTED))

_Static_assert(ADT_SIGN_COUNT <= 64, "a set of signs fits a word");

void
adt_story_move(adt_story_t *story, uint32_t link)
{
    memmove(story->links + 1, story->links, sizeof story->links - sizeof story->links[0]);
    story->links[0].index = link;
    story->links[0].first = story->now.id;
}

static uint32_t
link_at(const adt_story_t *story, uint32_t id)
{
    size_t i = 0;

    while (i + 1 < ADT_RECENT_LINKS && story->links[i].first > id) {
        i++;
    }
    return story->links[i].index;
}

const adt_finding_t *
adt_found(const adt_story_t *story, adt_rule_id_t rule)
{
    for (size_t i = 0; i < story->facts->finding_count; i++) {
        if (story->facts->findings[i].rule == rule) {
            return &story->facts->findings[i];
        }
    }
    return NULL;
}

adt_entry_t *
adt_entry_find(const adt_story_t *story, adt_incident_kind_t kind, uint32_t key)
{
    adt_entry_t *entry = story->entries;

    while (entry != NULL && (entry->kind != kind || entry->key != key)) {
        entry = entry->next;
    }
    return entry;
}

adt_entry_t *
adt_entry(adt_story_t *story, adt_incident_kind_t kind, uint32_t key)
{
    adt_entry_t *entry = adt_entry_find(story, kind, key);

    if (entry != NULL) {
        return entry;
    }
    entry = malloc(sizeof *entry);
    if (entry == NULL) {
        story->book->out_of_memory = true;
        return &story->book->spare;
    }
    *entry = (adt_entry_t){.next = story->entries, .index = ADT_NO_INDEX, .kind = kind, .key = key};
    story->entries = entry;
    return entry;
}

bool
adt_is_raised(const adt_story_t *story, adt_incident_kind_t kind, uint32_t key)
{
    const adt_entry_t *entry = adt_entry_find(story, kind, key);

    return entry != NULL && entry->raised;
}

void
adt_entry_blank(adt_entry_t *entry)
{
    *entry = (adt_entry_t){
        .next = entry->next, .index = entry->index, .kind = entry->kind, .key = entry->key};
}

void
adt_entry_lose(adt_entry_t *entry, int64_t time)
{
    if (time > 0 && time <= INT64_MAX / 2 - entry->lost) {
        entry->lost += time;
    }
}

void
adt_entry_count(adt_story_t *story, adt_entry_t *entry)
{
    if (entry->first.id == 0) {
        entry->first = story->now;
        entry->link = story->links[0].index;
    }
    entry->count++;
    entry->last = story->now;
}

void
adt_entry_raise(adt_story_t *story, adt_entry_t *entry)
{
    adt_facts_t *facts = story->facts;

    for (size_t i = 0; i < facts->incident_count; i++) {
        if (facts->incidents[i].index == entry->index) {
            entry->raised = true;
            return;
        }
    }
    if (entry->index == ADT_NO_INDEX) {
        entry->index = story->book->incident_count++;
    }
    if (facts->incident_count < ADT_MAX_INCIDENT_MARKS) {
        facts->incidents[facts->incident_count++] =
            (adt_incident_mark_t){entry->index, entry->kind};
    }
    entry->raised = true;
    entry->last = story->now;
}

void
adt_entry_begin(adt_story_t *story, adt_entry_t *entry, const adt_mark_t *mark)
{
    if (entry->first.id == 0) {
        entry->first = *mark;
        entry->link = link_at(story, mark->id);
    }
    if (!entry->lasting) {
        entry->lasting = true;
        entry->episodes++;
        entry->latest = mark->id > entry->end.id ? *mark : entry->end;
    }
}

void
adt_entry_end(adt_story_t *story, adt_entry_t *entry)
{
    if (entry != NULL && entry->lasting) {
        entry->lasting = false;
        entry->end = story->now;
        adt_entry_lose(entry, adt_age(story, &entry->latest));
    }
}

bool
adt_in_aftermath(const adt_story_t *story)
{
    return story->aftermath.active && story->work - story->aftermath.work < AFTERMATH_WORK &&
           adt_age(story, &story->aftermath.from) < AFTERMATH_TIME;
}

static uint64_t
explicable(bool of_damage)
{
    return EXPLICABLE | (of_damage ? ADT_SIGN_BIT(DAMAGE) : 0);
}

adt_entry_t *
adt_tally(adt_story_t *story, const adt_symptom_t *symptom, uint8_t side, uint32_t key)
{
    if (adt_in_aftermath(story) &&
        (explicable(story->aftermath.of_damage) >> symptom->sign & 1) != 0) {
        return NULL;
    }
    adt_entry_t *entry = adt_entry(story, symptom->kind, key);
    const size_t at = story->symptom_count++ % ADT_RECENT_SYMPTOMS;

    if (!entry->raised && !adt_is_recent(story, entry->last.position, symptom->within)) {
        adt_entry_blank(entry);
    }
    if (entry->count == 0) {
        entry->sign = symptom->sign;
        entry->side = side;
    }
    entry->least = symptom->least;
    adt_entry_count(story, entry);
    story->symptoms[at].entry = entry;
    story->symptoms[at].id = story->now.id;
    if (entry->count >= symptom->least) {
        adt_entry_raise(story, entry);
    }
    return entry;
}

void
adt_retract(adt_story_t *story, uint32_t since, uint64_t signs)
{
    for (size_t i = 0; i < ADT_RECENT_SYMPTOMS; i++) {
        adt_entry_t *entry = story->symptoms[i].entry;

        if (entry == NULL || story->symptoms[i].id < since || (signs >> entry->sign & 1) == 0) {
            continue;
        }
        story->symptoms[i].entry = NULL;
        if (story->symptoms[i].id >= entry->first.id && entry->count > 0) {
            entry->count--;
            entry->raised &= entry->count >= entry->least;
        }
    }
    /* The ring may not reach back that far. */
    for (adt_entry_t *entry = story->entries; entry != NULL; entry = entry->next) {
        if ((signs >> entry->sign & 1) != 0 && (entry->first.id >= since || entry->count == 0)) {
            adt_entry_blank(entry);
        }
    }
}

void
adt_explain(adt_story_t *story, uint32_t since, bool of_damage, const adt_entry_t *cause)
{
    const bool goes_on = adt_in_aftermath(story);

    adt_retract(story, since, explicable(of_damage));
    story->aftermath.active = true;
    story->aftermath.of_damage = of_damage || (goes_on && story->aftermath.of_damage);
    story->aftermath.work = story->work;
    story->aftermath.from = story->now;
    story->aftermath.cause = cause != NULL ? cause : goes_on ? story->aftermath.cause : NULL;
}
