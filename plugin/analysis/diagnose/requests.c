/* Requests that await their response.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/diagnose/requests.h"

enum {
    FORSAKEN = ADT_REQUESTS, /* the place of a request whose ID has gone to a newer one */

    /* A stretch cut out of a capture shows in the frame numbers within so many frames. */
    CONFIRMATION = 5,
    DOUBT = 2,
    NEGLECTS = 3,
};

/* Without times, each request stands for so long. */
#define UNTIMED_STEP (250 * ADT_NS_PER_MS)

#define REVIEWS_APART (50 * ADT_NS_PER_MS)

#define QUIET ADT_SECONDS(1)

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

const adt_request_t *
adt_request_of(const adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_request_t *request = &requests->requests[place_of(&moment->frame->header)];

    return request->mark.id != 0 && request->exchange == moment->link->facts->exchange ? request
                                                                                       : NULL;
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

static uint32_t
type_of(const adt_request_t *request)
{
    return adt_is_command(request) ? 0x100U | request->opcode : request->iu;
}

/* Its sender ends a request. Returns whether that is to give up on it: after a long wait, or after
 * a short one time and again. */
static bool
forsake(adt_story_t *story, const adt_requests_t *requests, const adt_request_t *request)
{
    const int64_t limit = story->book->limits[request->limit];
    const int64_t most = ADT_SECONDS(request->limit > ADT_LIMIT_COMMAND ? 30 : 5);
    const int64_t share = story->timed ? limit / 2 : limit;
    const int64_t wait = waited(requests, request);
    struct adt_neglect *neglect = &story->neglects[request->target];

    if (limit == INT64_MAX || !request->acknowledged) {
        return false;
    }
    if (wait >= (share < most ? share : most)) {
        return true;
    }
    if (request->limit > ADT_LIMIT_COMMAND || request->doubt != 0 ||
        (story->timed && wait < ADT_LEAST_TIMEOUT)) {
        return false;
    }
    if (neglect->what != type_of(request)) {
        *neglect = (struct adt_neglect){.what = type_of(request)};
    }
    if (request->mark.id >= neglect->at) {
        neglect->count++;
        neglect->at = story->now.id;
    }
    return neglect->count >= NEGLECTS;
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
        const adt_activity_t *activity)
{
    if (request->limit != ADT_LIMIT_COMMAND) {
        return request->limit != ADT_LIMIT_POLL && activity->active;
    }
    if (!adt_is_command(request) || request->opcode == ADT_OPCODE_INQUIRY ||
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
     const adt_activity_t *activity)
{
    const bool halted = requests->paused || stall->now.entry != NULL;

    for (uint32_t open = requests->open; open != 0; open &= open - 1) {
        const size_t place = (size_t)__builtin_ctz(open);
        adt_request_t *request = &requests->requests[place];

        if (request->overdue || !request->acknowledged) {
            continue;
        }
        /* A poll's time stands still while other frames are ahead of its response. */
        request->since += request->queued ? requests->clock - requests->reviewed : 0;
        request->queued =
            request->limit == ADT_LIMIT_POLL && request->target_port->pairing->sent_count > 0;
        if (place != FORSAKEN && (halted || is_held(requests, request, activity))) {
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

/* Whether a stretch of the capture seems to have been cut out here, or just before. */
static bool
is_cut(const adt_story_t *story, adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;
    const uint32_t flaws = moment->link->tap->doubts[ADT_DOUBT_FLAW];
    const bool is_odd = (flaws != requests->flaws && !story->unlabelled) ||
                        (frame != NULL && frame->place == ADT_PLACE_UNASKED);

    requests->flaws = flaws;
    if (story->timed && requests->clock - requests->heard > QUIET + 4 * requests->allowance) {
        requests->quiet_at = story->now.position;
        if (requests->awaited) {
            return true; /* a port does not wait so long for an ACK */
        }
    }
    return (is_odd && adt_is_recent(story, requests->quiet_at, CONFIRMATION)) ||
           (frame != NULL && frame->order >= ADT_ORDER_REPEATED &&
            !adt_is_recent(story, story->garbage_at[moment->side], CONFIRMATION));
}

/* Whether the capture may lack a response here. */
static void
notice_gaps(const adt_story_t *story, adt_requests_t *requests, const adt_moment_t *moment)
{
    const adt_tap_state_t *tap = moment->link->tap;
    const bool was_deaf = requests->deafness != tap->doubts[ADT_DOUBT_DEAF] || tap->mishearing;
    const bool jumps = is_cut(story, requests, moment);

    requests->deafness = tap->doubts[ADT_DOUBT_DEAF];
    /* Amid faults the tap may miss both a response and its ACK. Polls are many, so one can be
     * spared. */
    for (size_t place = 0;
         (moment->garbage || story->facts->cause != ADT_CAUSE_NONE) && place < ADT_REQUESTS;
         place++) {
        if (requests->requests[place].limit == ADT_LIMIT_POLL) {
            requests->requests[place].doubt = DOUBT;
        }
    }
    if (!was_deaf && !jumps && !adt_is_disordered(moment->link) &&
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
    /* After a recovery, a receiver acknowledges some frames and discards them (4.6.2.4). A tap that
     * misorders may have had the response already. */
    const bool is_settled =
        adt_is_past(moment->link, frame->port->recovery->settled_at, CONFIRMATION) &&
        adt_is_past(moment->link, moment->link->tap->skew_at, ADT_TRUST_RECENT) &&
        !adt_is_disordered(moment->link);
    const bool replaces = is_open(requests, place) && request->acknowledged && request->doubt == 0;

    requests->clock += story->timed ? 0 : UNTIMED_STEP;
    requests->reviewed = requests->open == 0 && story->timed ? requests->clock : requests->reviewed;
    notice_skipped_id(requests, &frame->header);
    if (is_open(requests, place) && request->overdue) {
        give_up(story, requests, place, ID_USED_AGAIN);
    } else if (replaces && forsake(story, requests, request)) {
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
        .target_port = frame->port->peer,

        .doubt = is_settled ? 0 : DOUBT,
    };
    if (frame->header.protocol == ADT_PROTOCOL_SCSI) {
        adt_request_describe(story, request, moment);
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
        if (story->neglects[request->target].what == type_of(request)) {
            story->neglects[request->target].count = 0;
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

    if (request->doubt != 0) {
        return NULL;
    }
    if (outcome == ADT_OUTCOME_ABORTED_BY_TMF) {
        return " It was aborted by task management.";
    }
    if (by == request->target) {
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
        } else if (way != NULL && !adt_stall_is_silent(stall, request->target) &&
                   forsake(story, requests, request)) {
            give_up(story, requests, place, way);
        }
        close_request(requests, place);
    }
}

static void
take_acknowledgement(adt_requests_t *requests, const adt_pair_t *pair)
{
    for (uint32_t open = requests->open; open != 0; open &= open - 1) {
        adt_request_t *request = &requests->requests[__builtin_ctz(open)];

        if (request->exchange == pair->part.index && !request->acknowledged) {
            request->acknowledged = true;
            request->since = requests->clock;
        }
    }
}

/* Lets time, and whatever has gone wrong, take effect on the requests that are open. */
static void
review(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
       const adt_activity_t *activity, const adt_moment_t *moment)
{
    const adt_link_t *link = moment->link;
    const int64_t *periods = link->parameters->timeout;

    requests->allowance =
        !story->timed ? 0
                      : (periods[0] > periods[1] ? periods[0] : periods[1]) + link->tap->lateness;
    notice_gaps(story, requests, moment);
    tick(story, requests, stall, activity);
    requests->reviewed = requests->clock;
    requests->paused =
        (link->ports[0].states->paused_by.id | link->ports[1].states->paused_by.id) != 0;
    for (size_t i = 0; i < story->facts->ending_count; i++) {
        const adt_outcome_t outcome = story->facts->endings[i].outcome;

        /* An ID that is used again is for open_request(). */
        if (outcome != ADT_OUTCOME_COMPLETED && outcome != ADT_OUTCOME_UNKNOWN) {
            end_request(story, requests, stall, &story->facts->endings[i], moment);
        }
    }
}

void
adt_requests_take(adt_story_t *story, adt_requests_t *requests, const adt_stall_t *stall,
                  const adt_activity_t *activity, const adt_moment_t *moment)
{
    const adt_frame_t *frame = moment->frame;

    requests->clock = story->timed ? story->now.time : requests->clock;
    if (!moment->routine ||
        (requests->open != 0 && (requests->clock - requests->reviewed > REVIEWS_APART ||
                                 frame->place == ADT_PLACE_UNASKED))) {
        review(story, requests, stall, activity, moment);
    }
    requests->heard = requests->clock;
    requests->awaited = frame != NULL && moment->pair == NULL && frame->iu >= ADT_IU_COMMAND;
    if (frame == NULL || moment->side == ADT_NO_SIDE) {
        return;
    }
    if (frame->place == ADT_PLACE_OPENS && frame->iu != ADT_IU_LOGIN) {
        open_request(story, requests, moment);
    } else if (frame->place == ADT_PLACE_CONTINUES && frame->iu != ADT_IU_LOGIN) {
        continue_request(story, requests, activity, moment);
    } else if (frame->sent.resent && frame->use == ADT_USE_RESPONSE) {
        requests->requests[place_of(&frame->header)].doubt = DOUBT; /* it may only look like one */
    }
    if (moment->pair != NULL && moment->pair->part.opens && !moment->pair->negative) {
        take_acknowledgement(requests, moment->pair);
    }
}
