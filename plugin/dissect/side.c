/* One direction of an iADT connection: from its bytes to entries in the store.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/side.h"

#include <string.h>

#include "dissect/intake.h"

static wmem_array_t *joined_frames;

static struct {
    const packet_info *pinfo;
    uint16_t call;
    bool in_call; /* the segment being fed is that call's buffer */
} now;

/* TCP shows the event itself, so it gets an entry only if it means something for ADT. */
static void
add_event(adt_stored_link_t *link, adt_end_t end, const adt_event_t *event, bool with_findings)
{
    const adt_sighting_t sighting = adt_intake_sighting(now.pinfo, end);
    const uint64_t number = event->code == ADT_EVENT_DROPPED ? event->value : event->detail;
    adt_facts_t facts;

    adt_intake_analyse_event(link, &sighting, event, &facts);
    if (!with_findings) {
        facts.finding_count = facts.incident_count = 0;
    }
    const bool matters = facts.finding_count > 0 || facts.incident_count > 0 ||
                         facts.ending_count > 0 || facts.settlement_count > 0;
    const adt_place_t place = {.offset = event->code,
                               .length = (uint32_t)MIN(number, UINT32_MAX),
                               .call = now.call,
                               .kind = ADT_RECORD_EVENT};

    if (matters || with_findings) {
        adt_intake_event(link, &sighting, matters ? &place : NULL, event, &facts);
    }
}

static void
add_loss(const adt_side_t *side, uint64_t count, bool with_findings)
{
    add_event(side->link, side->end,
              &(adt_event_t){.code = ADT_EVENT_DROPPED, .detail = ADT_DROP_BYTES, .value = count},
              with_findings);
}

static uint32_t
keep_joined(const adt_cut_t *cut)
{
    adt_joined_t *joined = wmem_alloc(wmem_file_scope(), sizeof *joined + cut->length);

    joined->first_packet = cut->first_packet;
    memcpy(joined->wire, cut->wire, cut->length);
    wmem_array_append_one(joined_frames, joined);
    return wmem_array_get_count(joined_frames) - 1;
}

const adt_joined_t *
adt_side_joined(uint32_t offset)
{
    return *(adt_joined_t **)wmem_array_index(joined_frames, offset);
}

static void
analyse(const adt_side_t *side, const adt_cut_t *cut)
{
    const adt_sighting_t sighting = adt_intake_sighting(now.pinfo, side->end);
    const bool is_frame = cut->kind == ADT_CUT_FRAME;
    const uint8_t *bytes = cut->wire;
    size_t length = cut->length;
    const bool joined = cut->joined || !now.in_call;
    adt_place_t place = {
        .offset = joined ? keep_joined(cut) : (uint32_t)cut->offset,
        .length = (uint32_t)cut->length,
        .call = now.call,
        .damage = cut->damage,
        .kind = is_frame ? ADT_RECORD_FRAME : ADT_RECORD_STRAY,
        .late = cut->late,
        .joined = joined,
    };

    if (is_frame) {
        bytes++;
        length -= cut->damage == 0 ? 2 : 1; /* the delimiters */
    }
    place.stuffed = is_frame && memchr(bytes, ADT_ESCAPE, length) != NULL;
    if (place.stuffed) {
        uint8_t *unstuffed = wmem_alloc(now.pinfo->pool, length);
        const bool cut_in_escape = cut->damage != 0 && bytes[length - 1] == ADT_ESCAPE;

        length = adt_unstuff(bytes, length - cut_in_escape, unstuffed, &place.damage);
        bytes = unstuffed;
    }
    adt_intake_bytes(side->link, &sighting, place, bytes, length);
}

static void
take_cut(const adt_cut_t *cut, void *context)
{
    const adt_side_t *side = context;

    if (cut->kind == ADT_CUT_LOSS) {
        add_loss(side, cut->length, cut->damage == 0);
    } else if (cut->late) {
        /* The analysis has moved on, and must not hold the order against a port. The gap was
         * reported when the hole was found. */
        add_loss(side, cut->length, false);
        analyse(side, cut);
        add_loss(side, cut->length, false);
    } else {
        analyse(side, cut);
    }
}

void
adt_side_open_capture(void)
{
    joined_frames = wmem_array_new(wmem_file_scope(), sizeof(adt_joined_t *));
}

void
adt_side_begin_call(const packet_info *pinfo, uint16_t call)
{
    now.pinfo = pinfo;
    now.call = call;
}

void
adt_side_restart(adt_side_t *side)
{
    g_clear_pointer(&side->stream, adt_stream_free);
    side->stream = adt_stream_new(take_cut, side);
    side->withheld = false;
}

void
adt_side_feed(const adt_side_t *side, const adt_tcp_segment_t *segment, bool in_call)
{
    if (segment->length > 0) {
        now.in_call = in_call;
        adt_stream_feed(side->stream, &(adt_stream_segment_t){
                                          .packet = now.pinfo->num,
                                          .sequence = adt_tcp_start(segment),
                                          .bytes = segment->bytes,
                                          .length = segment->captured,
                                          .missing = segment->length - segment->captured,
                                      });
    }
}

void
adt_side_withhold(adt_side_t *side, const adt_tcp_segment_t *segment)
{
    if (!side->withheld || (int32_t)(adt_tcp_end(segment) - side->withheld_to) > 0) {
        side->withheld = true;
        side->withheld_to = adt_tcp_end(segment);
    }
}

void
adt_side_release(adt_side_t *side, uint32_t acknowledgement)
{
    if (side->withheld) {
        if (!adt_stream_has_reached(side->stream, acknowledgement)) {
            adt_stream_acknowledge(side->stream, side->withheld_to);
        }
        side->withheld = !adt_stream_has_reached(side->stream, side->withheld_to);
    }
}

void
adt_side_finish(adt_side_t *side, uint32_t sequence)
{
    const bool further = side->withheld && (int32_t)(side->withheld_to - sequence) > 0;

    adt_stream_finish(side->stream, further ? side->withheld_to : sequence);
    side->withheld = false;
}

void
adt_side_event(adt_stored_link_t *link, adt_end_t end, const adt_event_t *event)
{
    add_event(link, end, event, true);
}

adt_stored_link_t *
adt_side_new_link(const adt_side_t *side, adt_event_code_t code, uint16_t detail)
{
    const packet_info *pinfo = now.pinfo;
    const bool from_client = side->end == ADT_END_CLIENT;
    const address *client = from_client ? &pinfo->src : &pinfo->dst;
    const address *server = from_client ? &pinfo->dst : &pinfo->src;
    adt_event_t event = {
        .code = code,
        .detail = detail,
        .endpoints = {.ip_version = client->type == AT_IPv4 ? 4 : 6,
                      .client_port = (uint16_t)(from_client ? pinfo->srcport : pinfo->destport),
                      .server_port = (uint16_t)(from_client ? pinfo->destport : pinfo->srcport)},
    };
    adt_stored_link_t *link = adt_intake_new_link(true);

    if ((client->type == AT_IPv4 || client->type == AT_IPv6) && server->type == client->type) {
        memcpy(event.endpoints.client_address, client->data, (size_t)client->len);
        memcpy(event.endpoints.server_address, server->data, (size_t)server->len);
        adt_side_event(link, ADT_END_NONE, &event);
    }
    return link;
}
