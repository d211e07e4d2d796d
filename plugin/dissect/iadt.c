/* The "iadt" protocol: frames in TCP, and in TLS (ADT-3 6.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/layers.h"

#include <epan/dissectors/packet-tls.h>

#include "dissect/connection.h"
#include "dissect/intake.h"
#include "dissect/segment.h"
#include "dissect/side.h"

static int proto_iadt;
static dissector_handle_t tcp_handle;
static dissector_handle_t tls_handle;
static dissector_handle_t items_handle;
static int ett_iadt;
static int ett_piece;
static int hf_frame;
static int hf_stray;
static int hf_fragment;
static int hf_length;
static int hf_begins_in;
static int hf_late;
static int hf_not_shown;

/* How often the dissection in hand has come here. watch() ends each dissection. */
static struct {
    uint32_t packet;
    uint16_t count;
} calls;

static hf_register_info fields[] = {
    ADT_PLAIN(hf_frame, "Frame", "iadt.frame", FT_NONE,
              "A frame that ends here, with its delimiters and escapes"),
    ADT_PLAIN(hf_stray, "Bytes outside any frame", "iadt.stray", FT_NONE, "See adt.stray"),
    ADT_PLAIN(hf_fragment, "Part of a frame", "iadt.fragment", FT_NONE,
              "Bytes of a frame that this segment does not hold whole, or that it repeats"),
    ADT_MEASURE(hf_length, "Length on the wire", "iadt.length", FT_UINT32, units_byte_bytes,
                "Of that frame, part or stray run"),
    ADT_LINK(hf_begins_in, "Begins in", "iadt.begins_in", NONE,
             "The packet with the first byte of a frame that came in several"),
    ADT_PLAIN(hf_late, "Late: it fills a hole in the stream", "iadt.late", FT_NONE,
              "Frames that were sent after it are in earlier packets"),
    ADT_NUMBER(hf_not_shown, "Items analysed but not shown", "iadt.not_shown", FT_UINT32,
               "How many more than 10,000 the segment holds"),
};

/* The entries of one call. */
typedef struct {
    adt_id_range_t ids;
    proto_tree *tree; /* of "iadt"; NULL if nobody wants it */
} batch_t;

static proto_tree *
add_piece(proto_tree *tree, int field, tvbuff_t *tvb, int offset, int length)
{
    proto_item *top = proto_tree_add_item(tree, field, tvb, offset, length, ENC_NA);
    proto_tree *piece = proto_item_add_subtree(top, ett_piece);

    proto_item_append_text(top, " (%d byte%s)", length, length == 1 ? "" : "s");
    adt_note_number(piece, hf_length, tvb, (uint32_t)length);
    return piece;
}

static void
add_fragment(proto_tree *tree, tvbuff_t *tvb, uint32_t start, uint32_t end)
{
    if (start < end) {
        add_piece(tree, hf_fragment, tvb, (int)start, (int)(end - start));
    }
}

/* Notes a frame or stray run in the "iadt" tree, and returns its bytes without delimiters. */
static tvbuff_t *
find_piece(const adt_place_t *place, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    const bool is_frame = place->kind == ADT_RECORD_FRAME;
    const int length = (int)place->length;
    const adt_joined_t *joined = NULL;
    int offset = (int)place->offset;

    if (place->joined) {
        joined = adt_side_joined(place->offset);
        tvb = tvb_new_child_real_data(tvb, joined->wire, place->length, length);
        offset = 0;
        add_new_data_source(pinfo, tvb, "Reassembled iADT");
    }
    if (tree != NULL) {
        proto_tree *piece = add_piece(tree, is_frame ? hf_frame : hf_stray, tvb, offset, length);

        adt_note_packet(piece, hf_begins_in, tvb, joined != NULL ? joined->first_packet : 0);
        if (place->late) {
            adt_note_mark(piece, hf_late, tvb);
        }
    }
    if (!is_frame) {
        return tvb_new_subset_length(tvb, offset, length);
    }
    const int delimiters = (place->damage & ADT_DAMAGE_NO_EOF) != 0 ? 1 : 2;

    return tvb_new_subset_length(tvb, offset + 1, length - delimiters);
}

/* `tvb` has the item's bytes without delimiters; an event has none. */
static void
show_item(uint32_t id, const adt_place_t *place, tvbuff_t *tvb, packet_info *pinfo,
          proto_tree *root)
{
    adt_item_t item;

    if (place->stuffed) {
        tvb = adt_frame_unstuff(tvb, pinfo, &(uint16_t){0});
    }
    adt_item_begin(&item, id, tvb, pinfo, root);
    if (place->kind == ADT_RECORD_FRAME) {
        adt_frame_dissect(&item, tvb);
    } else if (place->kind == ADT_RECORD_STRAY) {
        adt_stray_dissect(&item, tvb);
    } else {
        const bool loss = place->offset == ADT_EVENT_DROPPED;
        const adt_event_t event = {
            .code = (adt_event_code_t)place->offset,
            .detail = loss ? ADT_DROP_BYTES : (uint16_t)place->length,
            .value = loss ? place->length : 0,
        };

        adt_event_dissect(&item, &event, NULL);
    }
    if (place->late) {
        adt_say(item.summary, " [late]", NULL);
    }
    adt_item_end(&item);
}

/* The dissector of the "adt" layer. */
static int
dissect_items(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    const batch_t *batch = data;
    proto_tree *tree = batch->tree;
    uint32_t covered = 0;

    for (uint32_t id = batch->ids.first; id < batch->ids.end; id++) {
        const adt_place_t *place = adt_store_place(id);

        if (id - batch->ids.first == ADT_MAX_SHOWN) {
            adt_note_number(tree, hf_not_shown, tvb, batch->ids.end - id);
            root = tree = NULL;
        }
        if (id != batch->ids.first) {
            col_append_str(pinfo->cinfo, COL_INFO, "; ");
        }
        if (place->kind == ADT_RECORD_EVENT) {
            show_item(id, place, tvb_new_subset_length(tvb, 0, 0), pinfo, root);
            continue;
        }
        if (!place->joined) {
            add_fragment(tree, tvb, covered, place->offset);
            covered = place->offset + place->length;
        }
        show_item(id, place, find_piece(place, tvb, pinfo, tree), pinfo, root);
    }
    add_fragment(tree, tvb, covered, tvb_captured_length(tvb));
    return MAX((int)tvb_captured_length(tvb), 1);
}

static adt_id_range_t
find_entries(const packet_info *pinfo, uint16_t call)
{
    adt_id_range_t ids = adt_store_find(pinfo);

    while (ids.first < ids.end && adt_store_place(ids.first)->call != call) {
        ids.first++;
    }
    while (ids.first < ids.end && adt_store_place(ids.end - 1)->call != call) {
        ids.end--;
    }
    return ids;
}

static int
show(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, adt_id_range_t ids, bool first)
{
    const int length = (int)tvb_captured_length(tvb);
    batch_t batch = {ids, NULL};

    /* Wireshark forgets a layer that adds nothing to the tree, but the items count for it. */
    if (ids.first == ids.end || proto_field_is_referenced(root, proto_iadt)) {
        batch.tree = proto_item_add_subtree(
            proto_tree_add_item(root, proto_iadt, tvb, 0, length, ENC_NA), ett_iadt);
    }
    col_set_str(pinfo->cinfo, COL_PROTOCOL, "iADT");
    col_clear(pinfo->cinfo, COL_INFO); /* back to the fence that an earlier call set */
    if (!first) {
        col_append_str(pinfo->cinfo, COL_INFO, "; ");
    }
    if (ids.first == ids.end || call_dissector_only(items_handle, tvb, pinfo, root, &batch) == 0) {
        add_fragment(batch.tree, tvb, 0, (uint32_t)length);
        col_append_str(pinfo->cinfo, COL_INFO, "[Part of an ADT frame]");
    }
    col_set_fence(pinfo->cinfo, COL_INFO);
    return MAX(length, 1);
}

/* `tcp` is TCP's struct tcpinfo, or NULL for bytes that TLS has decrypted. */
static int
dissect_stream(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *tcp)
{
    if (pinfo->flags.in_error_pkt) {
        return 0; /* an ICMP message quotes it: it is no part of the stream */
    }
    if (calls.packet != pinfo->num) {
        calls.packet = pinfo->num;
        calls.count = 0;
    }
    const uint16_t call = calls.count++;

    if (!PINFO_FD_VISITED(pinfo)) {
        adt_intake_begin_packet(pinfo);
        adt_connection_take(tvb, pinfo, tcp, call);
    }
    return show(tvb, pinfo, root, find_entries(pinfo, call), call == 0);
}

static int
dissect_tls(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data _U_)
{
    return dissect_stream(tvb, pinfo, root, NULL);
}

/* A postdissector: connection.c says why. */
static int
watch(tvbuff_t *packet, packet_info *pinfo, proto_tree *root, void *data _U_)
{
    const bool first = calls.packet != pinfo->num;

    calls.packet = 0;
    if (!PINFO_FD_VISITED(pinfo)) {
        if (adt_connection_has_taken(pinfo)) {
            return 0;
        }
        adt_intake_begin_packet(pinfo);
        adt_connection_watch(packet, pinfo, ADT_WATCH_CALL);
    }
    if (pinfo->ptype != PT_TCP) {
        return 0;
    }
    const adt_id_range_t ids = find_entries(pinfo, ADT_WATCH_CALL);
    adt_tcp_segment_t segment;
    tvbuff_t *payload = ids.first != ids.end ? adt_segment_find(packet, pinfo, &segment) : NULL;

    if (payload == NULL) {
        return 0;
    }
    col_set_writable(pinfo->cinfo, -1, TRUE);
    return show(first ? payload : tvb_new_subset_length(packet, 0, 0), pinfo, root, ids, first);
}

void
adt_iadt_register(int proto)
{
    proto_iadt = proto_register_protocol("ADT over TCP", "iADT", "iadt");
    proto_register_field_array(proto_iadt, fields, G_N_ELEMENTS(fields));
    ett_iadt = adt_register_subtree();
    ett_piece = adt_register_subtree();
    tcp_handle = register_dissector("iadt", dissect_stream, proto_iadt);
    tls_handle = register_dissector("iadt.tls", dissect_tls, proto_iadt);
    items_handle = create_dissector_handle(dissect_items, proto);
    /* A protocol in name only adds no layer, which every packet of any capture would pay for. */
    register_postdissector(register_dissector(
        "iadt.watch", watch,
        proto_register_protocol_in_name_only("iADT connection watch", "iADT watch", "iadt.watch",
                                             proto_iadt, FT_PROTOCOL)));
    adt_connection_register(proto_iadt);
}

void
adt_iadt_hand_off(void)
{
    dissector_add_uint_with_preference("tcp.port", ADT_TCP_PORT, tcp_handle);
    ssl_dissector_add(ADT_TLS_PORT, tls_handle);
}
