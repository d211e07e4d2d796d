/* Matches frames with their acknowledgements, whichever the tap is given first.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "capture/matcher.h"

#include <string.h>

static void
forget(adt_seen_list_t *list, size_t count)
{
    list->count -= count;
    memmove(list->oldest_first, list->oldest_first + count,
            list->count * sizeof list->oldest_first[0]);
}

static void
forget_before(adt_seen_list_t *list, int64_t time)
{
    size_t count = 0;

    while (count < list->count && list->oldest_first[count].time < time) {
        count++;
    }
    forget(list, count);
}

static void
append(adt_seen_list_t *list, const adt_seen_t *seen)
{
    if (list->count == ADT_MATCHER_DEPTH) {
        forget(list, 1);
    }
    list->oldest_first[list->count++] = *seen;
}

static bool
answers(const adt_seen_t *acknowledgement, const adt_seen_t *frame)
{
    switch (acknowledgement->summary.iu) {
    case ADT_IU_NAK:
        return true; /* it carries the number that was expected, not the frame's (4.6.2.3) */
    case ADT_IU_ACK:
        return acknowledgement->summary.number == frame->summary.number;
    default:
        return frame->summary.iu == ADT_IU_RECOVERY;
    }
}

/* Link service frames are outside the ACK offset (4.4), but nothing is sent again before an
 * Initiate Recovery is acknowledged (4.6.2.5.4). */
static uint64_t
find_dependent(const adt_matcher_t *matcher, const adt_seen_list_t *list, size_t at)
{
    const adt_iu_t iu = list->oldest_first[at].summary.iu;
    unsigned window = iu == ADT_IU_RECOVERY ? 1 : iu < ADT_IU_COMMAND ? 0 : matcher->ack_offset;

    while (window > 0 && ++at < list->count) {
        if (list->oldest_first[at].summary.iu >= ADT_IU_COMMAND && --window == 0) {
            return list->oldest_first[at].serial;
        }
    }
    return 0;
}

/* A port that has gone over to another login exchange no longer waits for the ACK of the last. */
static bool
is_abandoned(const adt_seen_list_t *frames, size_t at, int64_t time)
{
    const adt_seen_t *frame = &frames->oldest_first[at];

    for (size_t i = at + 1; frame->summary.iu == ADT_IU_LOGIN && i < frames->count; i++) {
        const adt_seen_t *later = &frames->oldest_first[i];

        if (later->summary.iu == ADT_IU_LOGIN &&
            later->summary.exchange != frame->summary.exchange &&
            time - frame->time > ADT_MAX_SKEW) {
            return true;
        }
    }
    return false;
}

static bool
add_acknowledgement(adt_matcher_t *matcher, const adt_seen_t *seen, uint32_t baud, adt_pair_t *pair)
{
    const adt_role_t peer = adt_role_peer(seen->sender);
    adt_seen_list_t *frames = &matcher->unanswered[peer];

    /* A link service frame that has timed out is simply sent again, and the copy may still be on
     * its way. Any other is first given up by a recovery. */
    const int64_t timeout = adt_ack_timeout(baud != 0 ? baud : ADT_DEFAULT_BAUD,
                                            adt_revision(ADT_REVISION_ADT3)->default_payload, 1);

    for (size_t i = 0; i < frames->count; i++) {
        const adt_seen_t *frame = &frames->oldest_first[i];
        const bool stale =
            frame->summary.iu < ADT_IU_COMMAND && seen->time - frame->time > timeout - ADT_MAX_SKEW;

        if (!stale && !is_abandoned(frames, i, seen->time) && answers(seen, frame)) {
            const bool refused =
                seen->summary.iu == ADT_IU_NAK || seen->summary.iu == ADT_IU_RECOVERY_NAK;

            *pair = (adt_pair_t){*frame, *seen, refused ? 0 : find_dependent(matcher, frames, i)};
            forget(frames, i + 1);
            return true;
        }
    }
    if (seen->summary.iu == ADT_IU_RECOVERY_ACK) {
        forget(frames, frames->count);
    }
    append(&matcher->early[peer], seen);
    return false;
}

static bool
add_frame(adt_matcher_t *matcher, const adt_seen_t *seen, adt_pair_t *pair)
{
    adt_seen_list_t *early = &matcher->early[seen->sender];
    adt_seen_list_t *unanswered = &matcher->unanswered[seen->sender];

    if (seen->summary.has_login && seen->summary.login.accept) {
        matcher->ack_offset = seen->summary.login.max_ack_offset;
    }
    forget_before(early, seen->time - ADT_MAX_SKEW);
    for (size_t i = 0; i < early->count; i++) {
        if (answers(&early->oldest_first[i], seen)) {
            *pair = (adt_pair_t){*seen, early->oldest_first[i], 0};
            forget(early, i + 1);
            forget(unanswered, unanswered->count);
            return true;
        }
    }

    /* Acknowledgements come in order (4.4), so the early ones were for frames that the tap lost. */
    forget(early, early->count);
    append(unanswered, seen);
    return false;
}

bool
adt_matcher_add(adt_matcher_t *matcher, const adt_seen_t *seen, uint32_t baud, adt_pair_t *pair)
{
    return adt_iu_is_acknowledgement(seen->summary.iu)
               ? add_acknowledgement(matcher, seen, baud, pair)
               : add_frame(matcher, seen, pair);
}
