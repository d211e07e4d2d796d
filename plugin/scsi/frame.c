/* The "adc" item of a frame, and its words in the Info column.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/frame.h"

static int hf_command;
static int ett_adc;

/* Ours, and those that we borrow fields from. */
static GSList *protocols;

void
adc_frame_holds_fields_of(int protocol)
{
    if (g_slist_find(protocols, GINT_TO_POINTER(protocol)) == NULL) {
        protocols = g_slist_append(protocols, GINT_TO_POINTER(protocol));
    }
}

static bool
is_wanted(proto_tree *top)
{
    for (const GSList *each = protocols; top != NULL && each != NULL; each = each->next) {
        if (proto_field_is_referenced(top, GPOINTER_TO_INT(each->data))) {
            return true;
        }
    }
    return false;
}

adc_view_t
adc_view(tvbuff_t *tvb)
{
    const uint32_t length = tvb_captured_length(tvb);
    return (adc_view_t){tvb, adt_bytes(tvb), 0, length, length};
}

static const char *
first_separator(const wmem_strbuf_t *info)
{
    return info != NULL && info->len > 0 && g_ascii_isalnum(info->str[info->len - 1]) ? ": " : " ";
}

adc_frame_t
adc_frame_begin(const adt_scsi_context_t *context, const adc_task_t *task, const char *name,
                const adc_view_t *view, proto_tree *top)
{
    adc_frame_t frame = {
        context, task, top, NULL, first_separator(context->info), context->retransmission};

    if (is_wanted(top)) {
        proto_item *item = proto_tree_add_protocol_format(
            top, adc_protocol, view->tvb, (int)view->offset, (int)view->length,
            "Automation/Drive Interface Commands%s%s", name != NULL ? ", " : "",
            name != NULL ? name : "");

        frame.tree = proto_item_add_subtree(item, ett_adc);
    }
    if (name != NULL) {
        adt_note_text(frame.tree, hf_command, view->tvb, name);
        adc_say(&frame, name);
    }
    return frame;
}

void
adc_say(adc_frame_t *frame, const char *words)
{
    if (frame->context->info != NULL) {
        adt_say(frame->context->info, frame->separator, words);
        frame->separator = ", ";
    }
}

proto_item *
adc_add_bytes(proto_tree *tree, int hf, const adc_view_t *view)
{
    if (tree == NULL || view->length == 0) {
        return NULL;
    }
    return proto_tree_add_item(tree, hf, view->tvb, (int)view->offset, (int)view->length, ENC_NA);
}

void
adc_add_expert(const adc_frame_t *frame, const adc_view_t *view, expert_field *expert)
{
    proto_tree_add_expert(frame->tree != NULL ? frame->tree : frame->top, frame->context->pinfo,
                          expert, view->tvb, 0, 0);
}

void
adc_frame_register(void)
{
    static hf_register_info fields[] = {
        ADT_PLAIN(hf_command, "Command", "adc.command", FT_STRING,
                  "The SCSI command that this CDB, data or status belongs to"),
    };

    proto_register_field_array(adc_protocol, fields, G_N_ELEMENTS(fields));
    ett_adc = adt_register_subtree();
    adc_frame_holds_fields_of(adc_protocol);
}
