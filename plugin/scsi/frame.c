/* The "adc" item of a frame, and its words in the Info column.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/frame.h"

#include "dissect/fields.h"
#include "scsi/command.h"

static int hf_command = -1;
static int ett_adc = -1;

/* Ours, and those that we borrow fields from. */
static int served[8];
static size_t served_count;

void
adc_frame_serve(int protocol)
{
    for (size_t i = 0; i < served_count; i++) {
        if (served[i] == protocol) {
            return;
        }
    }
    g_assert(served_count < G_N_ELEMENTS(served));
    served[served_count++] = protocol;
}

static bool
is_wanted(proto_tree *top)
{
    for (size_t i = 0; top != NULL && i < served_count; i++) {
        if (proto_field_is_referenced(top, served[i])) {
            return true;
        }
    }
    return false;
}

adc_view_t
adc_view(tvbuff_t *tvb)
{
    static const uint8_t nothing[1];
    const uint32_t length = tvb_captured_length(tvb);

    return (adc_view_t){tvb, length > 0 ? tvb_get_ptr(tvb, 0, (int)length) : nothing, 0, length,
                        length};
}

static const char *
first_separator(const wmem_strbuf_t *info)
{
    return info != NULL && info->len > 0 && g_ascii_isalnum(info->str[info->len - 1]) ? ": " : " ";
}

adc_frame_t
adc_frame_begin(const adt_scsi_context_t *context, const adc_task_t *task, const adc_view_t *view,
                proto_tree *top)
{
    adc_frame_t frame = {
        context, task, top, NULL, first_separator(context->info), context->retransmission};
    const char *name = task != NULL ? adc_command(task)->name : NULL;

    if (is_wanted(top)) {
        proto_item *item = proto_tree_add_protocol_format(
            top, adc_protocol, view->tvb, (int)view->offset, (int)view->length,
            "Automation/Drive Interface Commands%s%s", name != NULL ? ", " : "",
            name != NULL ? name : "");

        frame.tree = proto_item_add_subtree(item, ett_adc);
    }
    if (name != NULL) {
        proto_item_set_generated(
            proto_tree_add_string(frame.tree, hf_command, view->tvb, 0, 0, name));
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

void
adc_say_format(adc_frame_t *frame, const char *format, ...)
{
    if (frame->context->info != NULL) {
        va_list arguments;

        va_start(arguments, format);
        adc_say(frame, wmem_strdup_vprintf(frame->context->pinfo->pool, format, arguments));
        va_end(arguments);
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
        {&hf_command,
         {"Command", "adc.command", FT_STRING, BASE_NONE, NULL, 0,
          "The SCSI command that this CDB, data or status belongs to", HFILL}},
    };
    static int *const subtrees[] = {&ett_adc};

    proto_register_field_array(adc_protocol, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    adc_frame_serve(adc_protocol);
}
