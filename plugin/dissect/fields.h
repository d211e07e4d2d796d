/* Short ways to declare fields and add them to a tree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

/* An hf_register_info. doc/fields.md is made from the names and descriptions. */
#define ADT_FIELD(id, name, filter, type, display, strings, mask, description)                     \
    {                                                                                              \
        &(id),                                                                                     \
        {                                                                                          \
            name, filter, type, display, strings, mask, description, HFILL                         \
        }                                                                                          \
    }

#define ADT_NUMBER(id, name, filter, type, description)                                            \
    ADT_FIELD(id, name, filter, type, BASE_DEC, NULL, 0, description)

#define ADT_MEASURE(id, name, filter, type, unit, description)                                     \
    ADT_FIELD(id, name, filter, type, BASE_DEC | BASE_UNIT_STRING, &(unit), 0, description)

#define ADT_BIT(id, name, filter, mask, description)                                               \
    ADT_FIELD(id, name, filter, FT_BOOLEAN, 8, NULL, mask, description)

/* For the types that take no base: text, bytes, times, addresses and marks. */
#define ADT_PLAIN(id, name, filter, type, description)                                             \
    ADT_FIELD(id, name, filter, type, BASE_NONE, NULL, 0, description)

#define ADT_LINK(id, name, filter, kind, description)                                              \
    ADT_FIELD(id, name, filter, FT_FRAMENUM, BASE_NONE, FRAMENUM_TYPE(FT_FRAMENUM_##kind), 0,      \
              description)

extern const unit_name_string adt_unit_baud;
extern const unit_name_string adt_unit_ms;
extern const unit_name_string adt_unit_seconds;
extern const value_string adt_role_names[];

/* A field at a fixed place. A list of them is in order of offset, and ends with one of no length.
 */
typedef struct {
    const int *field;
    uint8_t offset;
    uint8_t length;
} adt_layout_t;

/* What a dissector made of a payload, in bytes. */
typedef struct {
    int shown;  /* up to the end of the last field that is whole */
    int wanted; /* the size that the IU should have */
} adt_extent_t;

/* All the bytes that were captured; never NULL. */
const uint8_t *adt_bytes(tvbuff_t *tvb);

/* An address that shows as `name`, and borrows it. */
address adt_named_address(const char *name);

/* Registers one kind of subtree, and returns it. */
int adt_register_subtree(void);

/* Whether the tree is shown, or a filter, column or tap asks for one of these registered fields.
 * This is far quicker than adding each of them for nothing. */
static inline bool
adt_is_any_wanted(proto_tree *tree, const hf_register_info *fields, size_t count)
{
    unsigned references = HF_REF_TYPE_NONE;

    if (tree == NULL || PTREE_DATA(tree)->visible) {
        return tree != NULL;
    }
    /* Every frame asks about some 80 fields. Unrolled, each takes one instruction. */
#pragma GCC unroll 32
    for (size_t i = 0; i < count; i++) {
        references |= fields[i].hfinfo.ref_type;
    }
    return references != HF_REF_TYPE_NONE;
}

/* Adds a big-endian field, if the buffer holds all of it; else returns NULL. */
proto_item *adt_add(proto_tree *tree, int field, tvbuff_t *tvb, int offset, int length);

/* Likewise for adjacent bits of one byte, in a field that has no mask because its place depends on
 * the revision. A mask of 0 adds nothing. */
proto_item *adt_add_bits(proto_tree *tree, int field, tvbuff_t *tvb, int offset, uint8_t mask);

/* Adds the fields that the buffer holds in full. */
adt_extent_t adt_add_layout(proto_tree *tree, const adt_layout_t *layout, tvbuff_t *tvb);

/* Each adds a generated field, which stands for no bytes of `tvb`. */
proto_item *adt_note_number(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t value);
proto_item *adt_note_text(proto_tree *tree, int field, tvbuff_t *tvb, const char *text);
proto_item *adt_note_flags(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t flags);
proto_item *adt_note_mark(proto_tree *tree, int field, tvbuff_t *tvb);

/* These add nothing for packet 0, or for ADT_NO_TIME. */
proto_item *adt_note_packet(proto_tree *tree, int field, tvbuff_t *tvb, uint32_t packet);
void adt_note_time(proto_tree *tree, int field, tvbuff_t *tvb, int64_t nanoseconds);

/* Each appends to a summary, which is NULL when nobody will read it. Any string may be NULL. */
void adt_say(wmem_strbuf_t *summary, const char *lead, const char *text);
void adt_say_number(wmem_strbuf_t *summary, const char *lead, uint64_t number, const char *unit);
