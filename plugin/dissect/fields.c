/* Short ways to add fields to a tree, and words to a summary.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "dissect/fields.h"

#include <string.h>

#include <wsutil/bits_count_ones.h>
#include <wsutil/bits_ctz.h>
#include <wsutil/to_str.h>

#include "analysis/facts.h"

/* The members are not const before Wireshark 4.6, though nothing writes to them. */
const unit_name_string adt_unit_baud = {(char *)" baud", NULL};
const unit_name_string adt_unit_ms = {(char *)" ms", NULL};
const unit_name_string adt_unit_seconds = {(char *)" s", NULL};

const value_string adt_role_names[] = {
    {ADT_ROLE_UNKNOWN, "Unknown"},
    {ADT_ROLE_AUTOMATION, "Automation"},
    {ADT_ROLE_DRIVE, "Drive"},
    {0, NULL},
};

const uint8_t *
adt_bytes(tvbuff_t *tvb)
{
    const int length = (int)tvb_captured_length(tvb);
    return length > 0 ? tvb_get_ptr(tvb, 0, length) : (const uint8_t *)"";
}

address
adt_named_address(const char *name)
{
    return (address)ADDRESS_INIT(AT_STRINGZ, (int)strlen(name) + 1, name);
}

int
adt_register_subtree(void)
{
    int subtree = -1;

    proto_register_subtree_array((int *[]){&subtree}, 1);
    return subtree;
}

proto_item *
adt_add(proto_tree *tree, int field, tvbuff_t *tvb, int offset, int length)
{
    if (tree == NULL || length <= 0 || !tvb_bytes_exist(tvb, offset, length)) {
        return NULL;
    }
    return proto_tree_add_item(tree, field, tvb, offset, length, ENC_BIG_ENDIAN);
}

proto_item *
adt_add_bits(proto_tree *tree, int field, tvbuff_t *tvb, int offset, uint8_t mask)
{
    if (tree == NULL || mask == 0 || !tvb_bytes_exist(tvb, offset, 1)) {
        return NULL;
    }
    return proto_tree_add_bits_item(tree, field, tvb, (unsigned)(offset * 8 + 7 - ws_ilog2(mask)),
                                    ws_count_ones(mask), ENC_BIG_ENDIAN);
}

adt_extent_t
adt_add_layout(proto_tree *tree, const adt_layout_t *layout, tvbuff_t *tvb)
{
    const int present = (int)tvb_captured_length(tvb);
    adt_extent_t extent = {0, 0};

    for (; layout->length != 0; layout++) {
        extent.wanted = layout->offset + layout->length;
        if (extent.wanted > present) {
            continue;
        }
        extent.shown = extent.wanted;
        if (proto_field_is_referenced(tree, *layout->field)) {
            proto_tree_add_item(tree, *layout->field, tvb, layout->offset, layout->length,
                                ENC_BIG_ENDIAN);
        }
    }
    return extent;
}

static proto_item *
generated(proto_item *item)
{
    proto_item_set_generated(item);
    return item;
}

proto_item *
adt_note_number(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t value)
{
    return generated(proto_tree_add_uint(tree, field, tvb, 0, 0, value));
}

proto_item *
adt_note_text(proto_tree *tree, int field, tvbuff_t *tvb, const char *text)
{
    return generated(proto_tree_add_string(tree, field, tvb, 0, 0, text));
}

proto_item *
adt_note_flags(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t flags)
{
    return generated(proto_tree_add_boolean(tree, field, tvb, 0, 0, flags));
}

proto_item *
adt_note_mark(proto_tree *tree, int field, tvbuff_t *tvb)
{
    return generated(proto_tree_add_item(tree, field, tvb, 0, 0, ENC_NA));
}

proto_item *
adt_note_packet(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t packet)
{
    return packet != 0 ? adt_note_number(tree, field, tvb, packet) : NULL;
}

void
adt_note_time(proto_tree *tree, int field, tvbuff_t *tvb, int64_t nanoseconds)
{
    if (nanoseconds != ADT_NO_TIME) {
        const nstime_t span = {(time_t)(nanoseconds / ADT_NS_PER_S),
                               (int)(nanoseconds % ADT_NS_PER_S)};
        generated(proto_tree_add_time(tree, field, tvb, 0, 0, &span));
    }
}

/* A frame's summary has several short pieces, and a call into Wireshark costs more than one's copy.
 */
static inline void
append(wmem_strbuf_t *summary, const char *text)
{
    if (summary == NULL || text == NULL) {
        return;
    }
    const size_t length = strlen(text);

    if (summary->len + length < ADT_STRBUF_SIZE(summary)) {
        memcpy(summary->str + summary->len, text, length + 1);
        summary->len += length;
    } else {
        wmem_strbuf_append_len(summary, text, length);
    }
}

void
adt_say(wmem_strbuf_t *summary, const char *lead, const char *text)
{
    append(summary, lead);
    append(summary, text);
}

/* Without printf(), which would cost more than all the rest of a frame's summary. */
void
adt_say_number(wmem_strbuf_t *summary, const char *lead, uint64_t number, const char *unit)
{
    char text[sizeof "18446744073709551615"] = "";

    adt_say(summary, lead, uint64_to_str_back(&text[sizeof text - 1], number));
    append(summary, unit);
}
