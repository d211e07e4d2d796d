/* Requests that await their response.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/requests.h"

#include <stdio.h>

#include "analysis/diagnose/commands.h"

enum {
    FORSAKEN = ADT_REQUESTS, /* the place of a request whose ID has gone to a newer one */

    /* A stretch cut out of a capture shows in the frame numbers within so many frames. */
    CONFIRMATION = 5,
    DOUBT = 2,

    COMMAND_CDB_AT = 4,
    CDB_NEEDED = 5, /* bytes */
};

/* Without times, each request stands for so long. */
#define UNTIMED_STEP (100 * ADT_NS_PER_MS)

#define ID_USED_AGAIN " It was given up, and its exchange ID used again."

static size_t
place_of(const adt_header_t *header)
{
    return (header->x_origin ? ADT_EXCHANGE_IDS : 0U) + header->exchange_id;
}

static bool
is_open(const adt_requests_t *requests, size_t place)
{
    return (requests->open >> place & 1) != 0;
}

static bool
is_command(const adt_request_t *request)
{
    return request->iu == ADT_IU_COMMAND || request->iu == ADT_IU_COMMAND_EXPANDED;
}

const adt_request_t *
adt_request_of(const adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_request_t *request = &requests->requests[place_of(&moment->frame->header)];

    return request->mark.id != 0 && request->exchange == moment->link->facts->exchange ? request
                                                                                       : NULL;
}

void
adt_request_name(const adt_story_t *story, const adt_request_t *request, char *name, size_t size)
{
    const char *command = adt_command_name(request->opcode, adt_side_role(story, request->target));

    if (is_command(request) && command == NULL) {
        snprintf(name, size, "command %02Xh", request->opcode);
    } else {
        snprintf(name, size, "%s", is_command(request) ? command : adt_iu_name(request->iu));
    }
}

static int64_t
waited(const adt_requests_t *requests, const adt_request_t *request)
{
    return request->acknowledged ? requests->clock - request->since - requests->allowance : 0;
}

/* A load may be the first of an LTO-9 cartridge, unless the drive has said since what it is doing.
 */
static int64_t
limit_of(const adt_story_t *story, const adt_request_t *request, const adt_activity_t *activity)
{
    const bool may_calibrate = request->loads && activity->id < request->mark.id;

    if (!story->timed && request->limit > ADT_LIMIT_COMMAND) {
        return INT64_MAX;
    }
    return story->book->limits[may_calibrate ? ADT_LIMIT_LONG : request->limit];
}

/* Whether a request has waited so long that to end it is to give up on it. */
static bool
has_waited_long(const adt_story_t *story, const adt_requests_t *requests,
                const adt_request_t *request)
{
    const int64_t limit = story->book->limits[request->limit];
    const int64_t most = ADT_SECONDS(request->limit > ADT_LIMIT_COMMAND ? 30 : 5);

    return limit != INT64_MAX &&
           waited(requests, request) >= (limit / 10 < most ? limit / 10 : most);
}

static uint8_t
debtor_of(const adt_request_t *request)
{
    return request->awaits_data ? adt_other_side(request->target) : request->target;
}

/* Shows the present frame as part of the request's incident. */
static adt_entry_t *
raise_unanswered(adt_story_t *story, adt_request_t *request)
{
    const uint8_t side = debtor_of(request);
    adt_entry_t *entry = adt_entry(story, ADT_INCIDENT_UNANSWERED, side);
    const adt_entry_t *cause = story->aftermath.cause;

    if (entry->count == 0) {
        entry->sign = request->awaits_data ? ADT_SIGN_DATA_OVERDUE : ADT_SIGN_OVERDUE;
        entry->side = side;
        entry->outage = true;
        entry->wait.known = story->now.id;
        adt_request_name(story, request, entry->what, sizeof entry->what);
        /* A response that is damaged each time never arrives. */
        if (cause != NULL && cause->raised && cause->side == side && story->aftermath.of_damage &&
            cause->last.id > request->mark.id) {
            entry->cause = cause;
        }
    }
    if (!request->overdue) {
        request->overdue = true;
        entry->count++;
        adt_entry_begin(story, entry, &request->mark);
    }
    adt_entry_raise(story, entry);
    return entry;
}

static void
close_request(adt_requests_t *requests, size_t place)
{
    requests->open &= ~(UINT32_C(1) << place);
}

/* A long wait is over. The incident tells how, if it was the first. */
static void
end_wait(adt_story_t *story, adt_request_t *request, const char *remark)
{
    adt_entry_t *entry = raise_unanswered(story, request);

    if (entry->first.id == request->mark.id) {
        entry->wait.end = story->now;
        entry->remark = remark;
    }
}

static void
give_up(adt_story_t *story, adt_requests_t *requests, size_t place, const char *remark)
{
    end_wait(story, &requests->requests[place], remark);
    adt_explain(story, story->now.id, true, NULL);
    close_request(requests, place);
}

/* Whether a target may rightly be putting a request off just now. */
static bool
is_held(const adt_requests_t *requests, const adt_request_t *request,
        const adt_activity_t *activity, const adt_moment_t *moment)
{
    if (request->limit == ADT_LIMIT_POLL) {
        const adt_frame_t *frame = moment->frame;

        /* It is busy getting other frames through. */
        return moment->side == request->target && (frame == NULL || frame->iu == ADT_IU_RECOVERY ||
                                                   frame->iu == ADT_IU_DATA || frame->sent.resent);
    }
    if (request->limit != ADT_LIMIT_COMMAND) {
        return activity->active;
    }
    if (!is_command(request) || request->opcode == ADT_OPCODE_INQUIRY ||
        request->opcode == ADT_OPCODE_LOG_SENSE) {
        return false;
    }
    /* It may be queued behind a long command. */
    for (size_t place = 0; requests->open >> place != 0; place++) {
        const adt_request_t *other = &requests->requests[place];

        if (is_open(requests, place) && other->limit > ADT_LIMIT_COMMAND &&
            other->target == request->target && other->lun == request->lun) {
            return true;
        }
    }
    return false;
}

static void
tick(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
     const adt_activity_t *activity, const adt_moment_t *moment)
{
    const bool halted = requests->paused || stall->now.entry != NULL;

    for (uint32_t open = requests->open; open != 0; open &= open - 1) {
        const size_t place = (size_t)__builtin_ctz(open);
        adt_request_t *request = &requests->requests[place];

        if (request->overdue || !request->acknowledged) {
            continue;
        }
        if (place != FORSAKEN && (halted || is_held(requests, request, activity, moment))) {
            request->since = requests->clock;
            request->due_at = 0;
        } else if (request->due_at == 0) {
            request->due_at = waited(requests, request) > limit_of(story, request, activity)
                                  ? story->now.position
                                  : 0;
        } else if (!adt_is_recent(story, request->due_at, CONFIRMATION) && request->doubt == 0 &&
                   !adt_stall_is_silent(stall, request->target)) {
            if (place == FORSAKEN) {
                give_up(story, requests, place, ID_USED_AGAIN);
            } else {
                raise_unanswered(story, request);
            }
        }
    }
}

/* Whether the capture may lack a response here. */
static void
notice_gaps(const adt_story_t *story, adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_tap_state_t *tap = moment->link->tap;
    const bool was_deaf = requests->deafness != tap->doubts[ADT_DOUBT_DEAF] || tap->mishearing;
    const bool jumps = moment->frame != NULL && moment->frame->order >= ADT_ORDER_REPEATED &&
                       !adt_is_recent(story, story->garbage_at[moment->side], CONFIRMATION);

    requests->deafness = tap->doubts[ADT_DOUBT_DEAF];
    if (!was_deaf && !jumps &&
        (story->facts->finding_count == 0 || (adt_found(story, ADT_RULE_FRAME_MISSED) == NULL &&
                                              adt_found(story, ADT_RULE_FRAME_GARBLED) == NULL))) {
        return;
    }
    close_request(requests, FORSAKEN);
    for (size_t place = 0; place < ADT_REQUESTS; place++) {
        requests->requests[place].doubt = DOUBT;
        if (was_deaf || jumps) {
            requests->requests[place].since = requests->clock;
            requests->requests[place].due_at = 0;
        }
    }
}

static void
describe(const adt_story_t *story, adt_request_t *request, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;
    const size_t at = frame->iu == ADT_IU_COMMAND ? COMMAND_CDB_AT : ADT_EXPANDED_HEADER_SIZE;
    const adt_task_t *task = adt_task(moment->link, &frame->header);

    request->limit = ADT_LIMIT_COMMAND;
    if (task->is_function || frame->header.payload_size < at + CDB_NEEDED) {
        request->iu = task->is_function ? ADT_IU_TASK_MANAGEMENT : frame->iu;
        return;
    }
    const uint8_t *cdb = frame->payload + at;

    request->lun = task->lun;
    request->opcode = cdb[0];
    request->page = cdb[2] & 0x3f;
    request->limit = adt_command_limit(cdb[0], adt_side_role(story, request->target));
    request->loads = request->limit == ADT_LIMIT_MOTION && cdb[0] == ADT_OPCODE_LOAD_UNLOAD &&
                     (cdb[4] & 0x01) != 0;
}

/* An originator that goes round the exchange IDs, and leaves one out, still waits under that one.
 */
static void
notice_skipped_id(adt_requests_t *requests, const adt_header_t *header)
{
    adt_header_t skipped = *header;
    uint8_t *last = &requests->last_id[header->x_origin];

    skipped.exchange_id = (uint8_t)((*last + 1) % ADT_EXCHANGE_IDS);
    if ((skipped.exchange_id + 1) % ADT_EXCHANGE_IDS == header->exchange_id &&
        requests->requests[place_of(&skipped)].doubt > 0) {
        requests->requests[place_of(&skipped)].doubt--;
    }
    *last = header->exchange_id;
}

static void
open_request(adt_story_t *story, adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;
    const size_t place = place_of(&frame->header);
    adt_request_t *request = &requests->requests[place];
    const bool replaces = is_open(requests, place) && request->acknowledged && request->doubt == 0;

    requests->clock += story->timed ? 0 : UNTIMED_STEP;
    notice_skipped_id(requests, &frame->header);
    if (is_open(requests, place) && request->overdue) {
        give_up(story, requests, place, ID_USED_AGAIN);
    } else if (replaces && has_waited_long(story, requests, request)) {
        if (!is_open(requests, FORSAKEN)) {
            requests->requests[FORSAKEN] = *request;
            requests->requests[FORSAKEN].due_at = story->now.position;
            requests->open |= UINT32_C(1) << FORSAKEN;
        }
    } else if (replaces && frame->iu == ADT_IU_VHF_REQUEST && request->iu == frame->iu) {
        request->exchange = story->facts->exchange; /* the same question again */
        return;
    }
    *request = (adt_request_t){
        .mark = story->now,
        .exchange = story->facts->exchange,
        .iu = frame->iu,
        .limit = ADT_LIMIT_POLL,
        .target = adt_other_side(moment->side),
    };
    if (frame->header.protocol == ADT_PROTOCOL_SCSI) {
        describe(story, request, moment);
    }
    requests->open |= UINT32_C(1) << place;
    if (frame->sent.blamed && !replaces) {
        close_request(requests, place);
    }
}

/* A side has answered. Its incident is over, unless it still owes something. */
static void
settle(adt_story_t *story, const adt_requests_t *requests, uint8_t side)
{
    for (size_t place = 0; requests->open >> place != 0; place++) {
        const adt_request_t *request = &requests->requests[place];

        if (is_open(requests, place) && request->overdue && debtor_of(request) == side) {
            return;
        }
    }
    adt_entry_end(story, adt_entry_find(story, ADT_INCIDENT_UNANSWERED, side));
}

static void
continue_request(adt_story_t *story, adt_requests_t *requests, const adt_activity_t *activity,
                 const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;
    const size_t place = place_of(&frame->header);
    adt_request_t *request = &requests->requests[place];

    if (is_open(requests, place) && request->exchange == story->facts->exchange) {
        if (request->overdue || (request->doubt == 0 && request->due_at != 0 &&
                                 waited(requests, request) > limit_of(story, request, activity))) {
            end_wait(story, request, " The answer then came.");
        }
        if (frame->responds || frame->sent.blamed) {
            close_request(requests, place);
        } else {
            const adt_transfer_t *out = &adt_task(moment->link, &frame->header)
                                             ->transfers[frame->sent.part.slot->owner->side];

            request->awaits_data = out->asked > out->moved;
            request->overdue = false;
            request->since = requests->clock;
            request->due_at = request->doubt = 0;
        }
    }
    if (story->entries != NULL) {
        settle(story, requests, moment->side);
    }
}

/* Only the side that made a request can give it up. */
static const char *
way_of_giving_up(const adt_request_t *request, adt_outcome_t outcome, const adt_moment_t *moment)
{
    const uint8_t by = moment->pair != NULL ? moment->pair->side : moment->side;

    if (outcome == ADT_OUTCOME_ABORTED_BY_TMF) {
        return " It was aborted by task management.";
    }
    if (by == request->target || request->doubt != 0) {
        return NULL;
    }
    switch (outcome) {
    case ADT_OUTCOME_ABORTED_BY_AOE:
        return " It was given up with a new login.";
    case ADT_OUTCOME_ABORTED_BY_RESET:
        return " It was given up with a Device Reset.";
    case ADT_OUTCOME_ABORTED_BY_LOGOUT:
        return " It was given up with the end of the session.";
    default:
        return NULL;
    }
}

static void
end_request(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
            const adt_ending_t *ending, const adt_moment_t *moment)
{
    for (size_t place = 0; place < ADT_REQUESTS; place++) {
        const adt_request_t *request = &requests->requests[place];

        if (!is_open(requests, place) || request->exchange != ending->exchange) {
            continue;
        }
        const char *way = way_of_giving_up(request, ending->outcome, moment);

        if (request->overdue) {
            give_up(story, requests, place, way != NULL ? way : " It ended with the session.");
        } else if (way != NULL && has_waited_long(story, requests, request) &&
                   !adt_stall_is_silent(stall, request->target)) {
            give_up(story, requests, place, way);
        }
        close_request(requests, place);
    }
}

void
adt_requests_take(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
                  const adt_activity_t *activity, const adt_moment_t *moment)
{
    const adt_facts_t *facts = story->facts;
    const adt_frame_t *frame = moment->frame;
    const adt_link_t *link = moment->link;

    if (story->timed) {
        const int64_t *periods = link->parameters->timeout;

        requests->clock = story->now.time;
        requests->allowance = periods[0] > periods[1] ? periods[0] : periods[1];
    }
    if (requests->open != 0) {
        notice_gaps(story, requests, moment);
        tick(story, requests, stall, activity, moment);
    } else {
        requests->deafness = link->tap->doubts[ADT_DOUBT_DEAF];
    }
    requests->paused =
        (link->ports[0].states->paused_by.id | link->ports[1].states->paused_by.id) != 0;
    if (frame != NULL && frame->place != ADT_PLACE_NONE && moment->side != ADT_NO_SIDE) {
        if (frame->place == ADT_PLACE_OPENS && frame->iu != ADT_IU_LOGIN) {
            open_request(story, requests, moment);
        } else if (frame->place == ADT_PLACE_CONTINUES && frame->iu != ADT_IU_LOGIN) {
            continue_request(story, requests, activity, moment);
        }
    }
    if (moment->pair != NULL && moment->pair->part.opens && !moment->pair->negative) {
        for (uint32_t open = requests->open; open != 0; open &= open - 1) {
            adt_request_t *request = &requests->requests[__builtin_ctz(open)];

            if (request->exchange == moment->pair->part.index && !request->acknowledged) {
                request->acknowledged = true;
                request->since = requests->clock;
            }
        }
    }
    for (size_t i = 0; i < facts->ending_count && requests->open != 0; i++) {
        if (facts->endings[i].outcome != ADT_OUTCOME_COMPLETED) {
            end_request(story, requests, stall, &facts->endings[i], moment);
        }
    }
}
