/* Finds each link its story, and takes a frame through the files that tell it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/diagnose.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/diagnose/causes.h"
#include "analysis/diagnose/device.h"
#include "analysis/diagnose/faults.h"
#include "analysis/diagnose/gaps.h"
#include "analysis/diagnose/logins.h"
#include "analysis/diagnose/rate.h"
#include "analysis/diagnose/report.h"

enum {
    ROLES_SETTLED = 8, /* numbered frames, after which new roles mean that wires have been moved */
};

typedef struct adt_dossier {
    adt_story_t story;
    struct adt_dossier *next;
    struct adt_dossier *next_alike; /* whose addresses have the same hash */
    const adt_watch_t *current;     /* the link that it was last heard on */

    bool calm;             /* nothing is under way that a routine frame could bear on */
    adt_mark_t waiting[2]; /* each side's first routine frame since the last ACK */

    adt_devices_t devices;
    adt_faults_t faults;
    adt_gaps_t gaps;
    adt_logins_t logins;
    adt_rate_t rate;
    adt_stall_t stall;
    adt_wire_t wires[3];
} dossier_t;

struct adt_diagnosis {
    adt_casebook_t book;
    dossier_t *dossiers;
    dossier_t *discovery; /* NULL until a datagram breaks a rule */
    dossier_t *by_address[ADT_CONNECTION_LISTS];
};

adt_diagnosis_t *
adt_diagnosis_new(void)
{
    adt_diagnosis_t *diagnosis = calloc(1, sizeof *diagnosis);

    for (adt_limit_id_t id = 0; id < ADT_LIMIT_COUNT && diagnosis != NULL; id++) {
        adt_diagnosis_set_limit(diagnosis, id, adt_limit(id)->seconds);
    }
    return diagnosis;
}

void
adt_diagnosis_free(adt_diagnosis_t *diagnosis)
{
    while (diagnosis->dossiers != NULL) {
        dossier_t *dossier = diagnosis->dossiers;

        while (dossier->story.entries != NULL) {
            adt_entry_t *entry = dossier->story.entries;

            dossier->story.entries = entry->next;
            free(entry);
        }
        diagnosis->dossiers = dossier->next;
        free(dossier);
    }
    free(diagnosis);
}

void
adt_diagnosis_set_limit(adt_diagnosis_t *diagnosis, adt_limit_id_t limit, uint32_t seconds)
{
    diagnosis->book.limits[limit] = seconds != 0 ? ADT_SECONDS(seconds) : INT64_MAX;
}

adt_incident_t *
adt_diagnosis_report(const adt_diagnosis_t *diagnosis, int64_t origin, size_t *count)
{
    adt_report_t report = adt_report_begin(&diagnosis->book, origin);

    for (const dossier_t *each = diagnosis->dossiers; each != NULL; each = each->next) {
        adt_report_story(&report, &each->story, &each->stall);
    }
    return adt_report_finish(&report, count);
}

static dossier_t *
new_dossier(adt_diagnosis_t *diagnosis)
{
    dossier_t *dossier = calloc(1, sizeof *dossier);

    if (dossier == NULL) {
        diagnosis->book.out_of_memory = true;
        return NULL;
    }
    dossier->story.book = &diagnosis->book;
    dossier->next = diagnosis->dossiers;
    diagnosis->dossiers = dossier;
    return dossier;
}

static bool
same_address(const adt_endpoints_t *ends, const uint8_t *a, const uint8_t *b)
{
    return memcmp(a, b, ends->ip_version == 4 ? 4 : 16) == 0;
}

/* Whether a connection is between the story's two devices; `turned` if the other one opened it.
 * Where one pair of hosts may stand for many devices, it must go to the same port, and come after
 * the last has closed. */
static bool
continues(const dossier_t *dossier, const adt_endpoints_t *ends, bool *turned)
{
    const adt_endpoints_t *first = &dossier->story.endpoints;
    const bool standard = ends->server_port == ADT_TCP_PORT || ends->server_port == ADT_TLS_PORT;
    const bool one_pair =
        standard && !same_address(ends, ends->client_address, ends->server_address);

    *turned = one_pair && same_address(ends, ends->client_address, first->server_address);
    return ends->ip_version == first->ip_version &&
           same_address(ends, ends->client_address,
                        *turned ? first->server_address : first->client_address) &&
           same_address(ends, ends->server_address,
                        *turned ? first->client_address : first->server_address) &&
           (one_pair || (ends->server_port == first->server_port && dossier->current->closed));
}

static void
find_dossier(adt_watch_t *watch, const adt_moment_t *moment)
{
    const adt_event_t *event = moment->event;
    dossier_t **list = NULL;

    if (event != NULL && adt_event_has_endpoints(event->code)) {
        const adt_endpoints_t *ends = &event->endpoints;
        bool turned = false;

        list = &watch->diagnosis->by_address[adt_connection_list(ends)];
        for (dossier_t *each = *list; each != NULL; each = each->next_alike) {
            if (continues(each, ends, &turned)) {
                watch->dossier = each;
                watch->first_side = turned;
                return;
            }
        }
    }
    watch->dossier = new_dossier(watch->diagnosis);
    if (watch->dossier != NULL && list != NULL) {
        watch->dossier->story.endpoints = event->endpoints;
        watch->dossier->next_alike = *list;
        *list = watch->dossier;
    }
}

static void
take_roles(adt_watch_t *watch, const adt_link_t *link)
{
    adt_story_t *story = &watch->dossier->story;
    const adt_role_t role = link->roles->first_side;

    watch->first_role = role;
    if (story->work <= ROLES_SETTLED || story->first_role == ADT_ROLE_UNKNOWN) {
        story->first_role = watch->first_side == 0 ? role : adt_role_peer(role);
    } else {
        watch->first_side = role != story->first_role;
    }
}

void
adt_diagnose_pair(adt_watch_t *watch, const adt_link_t *link, const adt_port_t *port,
                  const adt_sent_t *sent, const adt_ack_t *ack)
{
    const int64_t period = link->parameters->timeout[port->side];

    watch->paired = true;
    watch->pair = (adt_pair_t){
        .side = port->side,
        .iu = sent->iu,
        .sent = sent->mark,
        .part = sent->part,
        .late = link->timed ? ack->mark.time - sent->mark.time - link->tap->lateness >=
                                  (period != 0 ? period : ADT_LEAST_TIMEOUT)
                            : sent->abandoned && port->recovery->open,
        .resent = sent->resent,
        .blamed = sent->blamed,
        .negative = ack->negative,
        .reason = ack->nak.reason,
        .completes_login = sent->iu == ADT_IU_LOGIN && adt_login_is_completed_by(sent, ack),
    };
}

/* Whether an intact frame shows that a numbered one has had an ACK. Where the tap does not hear
 * that frame's wire, the ACK alone shows it. */
static bool
works(const dossier_t *dossier, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;

    if (moment->pair != NULL) {
        return !moment->pair->negative && moment->pair->iu >= ADT_IU_TIMEOUT;
    }
    return frame->iu == ADT_IU_ACK && frame->header.frame_number != 0 &&
           (moment->side == ADT_NO_SIDE ||
            dossier->stall.now.parties[adt_other_side(moment->side)].frames == 0);
}

/* Damage, stray bytes and line errors; not the frames that the capture itself has cut. */
static bool
is_garbage(const adt_story_t *story, const adt_moment_t *moment)
{
    if (moment->event != NULL) {
        return moment->event->code == ADT_EVENT_LINE_ERROR &&
               moment->event->detail != ADT_LINE_OVERRUN;
    }
    return moment->frame == NULL && adt_found(story, ADT_RULE_PARTIAL_FRAME) == NULL;
}

static void
begin(adt_watch_t *watch, const adt_port_t *sender, adt_moment_t *moment)
{
    const adt_link_t *link = moment->link;
    dossier_t *dossier = watch->dossier;
    adt_story_t *story = &dossier->story;

    if (link->roles->first_side != watch->first_role) {
        take_roles(watch, link);
    }
    story->now = (adt_mark_t){link->now.id, story->now.position + 1, link->now.time};
    story->timed = link->timed;
    story->facts = link->facts;
    moment->side = sender != NULL ? sender->side ^ watch->first_side : ADT_NO_SIDE;
    if (watch->paired) {
        watch->paired = false;
        watch->pair.side ^= watch->first_side;
        moment->pair = &watch->pair;
        moment->logs_in = watch->pair.completes_login;
    }
    if (dossier->current != watch && (moment->frame != NULL || link->now.position == 1)) {
        dossier->current = watch;
        adt_story_move(story, link->index);
        story->tcp = link->tcp;
        story->server = watch->first_side ^ 1;
    }
    story->frames[moment->side] += moment->event == NULL;
}

/* Nearly all frames are routine, and only requests and devices need see those. */
static bool
take_routine(dossier_t *dossier, const adt_moment_t *moment)
{
    adt_story_t *story = &dossier->story;
    const adt_frame_t *frame = moment->frame;
    const adt_pair_t *pair = moment->pair;

    if (!dossier->calm || frame == NULL || moment->side == ADT_NO_SIDE ||
        story->facts->finding_count > 0 || adt_is_disordered(moment->link)) {
        return false;
    }
    if (pair == NULL) {
        adt_mark_t *waiting = &dossier->waiting[moment->side];

        if (frame->iu < ADT_IU_COMMAND || frame->order > ADT_ORDER_NEW ||
            story->facts->ending_count > 0 ||
            (waiting->id != 0 && adt_age(story, waiting) >= ADT_TRIES_APART)) {
            return false;
        }
        *waiting = waiting->id == 0 ? story->now : *waiting;
        return true;
    }
    if (frame->iu != ADT_IU_ACK || pair->iu < ADT_IU_COMMAND || pair->late || pair->resent ||
        (dossier->faults.refused[pair->side] & adt_iu_bit(pair->iu)) != 0) {
        return false;
    }
    dossier->waiting[0].id = dossier->waiting[1].id = 0;
    story->work++;
    story->worked = story->now;
    return true;
}

/* Catches up on the routine frames, and finds out what kind of moment this is. */
static void
leave_routine(dossier_t *dossier, adt_moment_t *moment)
{
    adt_story_t *story = &dossier->story;

    for (uint8_t side = 0; side < 2; side++) {
        if (dossier->waiting[side].id != 0) {
            adt_stall_begin(&dossier->stall, side, &dossier->waiting[side]);
            dossier->waiting[side].id = 0;
        }
    }
    if (moment->frame != NULL) {
        story->heard[moment->side] = true;
        story->unlabelled = moment->frame->unlabelled;
        moment->works = works(dossier, moment);
        story->work += moment->works;
    } else if (is_garbage(story, moment)) {
        moment->garbage = true;
        story->garbage_at[moment->side] = story->now.position;
    }
}

static bool
is_calm(const dossier_t *dossier)
{
    const adt_story_t *story = &dossier->story;

    return story->in_session && !story->leaving && story->heard[0] && story->heard[1] &&
           dossier->stall.now.first.id == 0 && dossier->rate.trial.began.id == 0 &&
           dossier->logins.loop == NULL && dossier->gaps.garbage_first.id == 0 &&
           (dossier->wires[0].first.id | dossier->wires[1].first.id) == 0 &&
           (dossier->faults.sides[0].second_tries | dossier->faults.sides[1].second_tries) == 0;
}

/* What the moment does to the session. Until now the story has had it as it was before. */
static void
finish(adt_watch_t *watch, const adt_moment_t *moment)
{
    adt_story_t *story = &watch->dossier->story;
    const adt_iu_t iu = moment->frame != NULL ? moment->frame->iu : ADT_IU_RESERVED;

    if (iu == ADT_IU_NAK || iu == ADT_IU_RECOVERY || (iu == ADT_IU_LOGIN && story->in_session) ||
        moment->garbage) {
        adt_breaches_fault(story);
    }
    if (moment->works || moment->logs_in) {
        story->up = true;
        story->worked = story->now;
        /* What was under way when a port began to leave may still be acknowledged. */
        if (moment->logs_in || !story->leaving || moment->pair == NULL ||
            moment->pair->sent.id > story->left) {
            story->in_session = true;
            story->leaving = false;
        }
    } else if (iu == ADT_IU_LOGIN) {
        story->in_session = false;
    } else if (iu == ADT_IU_LOGOUT || iu == ADT_IU_RESET) {
        if (!adt_stall_is_silent(&watch->dossier->stall, adt_other_side(moment->side))) {
            story->leaving = true;
            story->left = story->now.id;
        }
    } else if (moment->event != NULL && (moment->event->code == ADT_EVENT_CLOSE ||
                                         moment->event->code == ADT_EVENT_REFUSED)) {
        watch->closed = true;
        story->in_session &= watch->dossier->current != watch ||
                             moment->link->ports[0].states->port == ADT_P0_INITIAL;
    }
}

/* These account for other trouble, so they come first. */
static void
take_causes(dossier_t *dossier, const adt_moment_t *moment)
{
    adt_wire_t *wire = &dossier->wires[moment->side];

    adt_breaches_take(&dossier->story);
    /* A port that is kept waiting times out, recovers and logs in again, as it should. */
    if (moment->link->tap->held_at == moment->link->now.position) {
        adt_explain(&dossier->story, dossier->story.now.id, true, NULL);
    }
    if (moment->frame != NULL ? wire->first.id != 0 : moment->event == NULL) {
        adt_foreign_take(&dossier->story, wire, moment);
    }
}

static void
take_trouble(dossier_t *dossier, const adt_moment_t *moment)
{
    adt_story_t *story = &dossier->story;

    adt_rate_take(story, &dossier->rate, moment);
    if (dossier->rate.entry != NULL) {
        /* All else that goes wrong meanwhile is part of it. */
        adt_stall_drop(&dossier->stall);
        dossier->logins.explained = true;
        adt_explain(story, dossier->rate.first.id, true, NULL);
        adt_retract(story, dossier->rate.first.id, ADT_SIGN_BIT(WRONG_RATE) | ADT_STALL_SIGNS);
    }
    adt_logins_take(story, &dossier->logins, &dossier->stall, moment);
    if (dossier->rate.entry == NULL) {
        adt_stall_take(story, &dossier->stall, moment);
        adt_faults_take(story, &dossier->faults, moment);
        adt_gaps_take(story, &dossier->gaps, moment);
    }
}

void
adt_diagnose(adt_watch_t *watch, const adt_port_t *sender, adt_moment_t *moment)
{
    if (watch->dossier == NULL) {
        find_dossier(watch, moment);
        if (watch->dossier == NULL) {
            return;
        }
    }
    dossier_t *dossier = watch->dossier;
    adt_story_t *story = &dossier->story;
    const adt_frame_t *frame = moment->frame;

    begin(watch, sender, moment);
    moment->routine = take_routine(dossier, moment);
    if (!moment->routine) {
        leave_routine(dossier, moment);
        take_causes(dossier, moment);
    }
    adt_requests_take(story, &watch->requests, &dossier->stall, &dossier->devices.activity, moment);
    if (frame != NULL && frame->iu >= ADT_IU_COMMAND &&
        frame->header.payload_size >= ADT_VHF_SIZE && moment->side != ADT_NO_SIDE) {
        adt_devices_take(story, &dossier->devices, &watch->requests, moment);
    }
    if (!moment->routine) {
        take_trouble(dossier, moment);
        finish(watch, moment);
        dossier->calm = is_calm(dossier);
    }
    story->intact_at = frame != NULL ? story->now.position : story->intact_at;
}

void
adt_diagnose_datagram(adt_diagnosis_t *diagnosis, const adt_sighting_t *sighting,
                      adt_facts_t *facts)
{
    if (facts->finding_count > 0 && diagnosis->discovery == NULL) {
        diagnosis->discovery = new_dossier(diagnosis);
    }
    if (diagnosis->discovery != NULL) {
        adt_story_t *story = &diagnosis->discovery->story;

        story->now =
            (adt_mark_t){sighting->id, story->now.position + 1, adt_sane_time(sighting->time)};
        story->timed = !sighting->untimed;
        adt_story_move(story, ADT_NO_INDEX);
        story->facts = facts;
        adt_breaches_take(story);
    }
}
