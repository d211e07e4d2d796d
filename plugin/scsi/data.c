/* Shows a Data IU: its raw bytes, and then the command's whole data, or why there is none.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/data.h"

#include <epan/tap.h>

#include "scsi/keys.h"
#include "scsi/reassembly.h"
#include "scsi/tables.h"
#include "wire/headers.h"

static int hf_data;
static int hf_hidden;
static int hf_problem;
static int hf_fragment;
static int hf_repeat;
static int hf_truncated;
static int hf_reassembled_data;
static int hf_reassembled_length;
static expert_field ei_incomplete = EI_INIT;
static expert_field ei_limit = EI_INIT;

static int object_tap;

static const value_string problems[] = {
    {ADC_PIECE_UNSEEN, "command not captured"},
    {ADC_PIECE_MISSING, "earlier data not captured"},
    {ADC_PIECE_LIMIT, "over the reassembly limit"},
    {ADC_PIECE_EXCESS, "after the end of the transfer"},
    {ADC_PIECE_SHORT, "data stops before its stated end"},
    {ADC_PIECE_REDACTED, "data removed"},
    {0, NULL},
};

static bool
is_secret(const adc_task_t *task)
{
    return task != NULL && adt_secret_start(task->cdb) != ADT_NO_SECRET;
}

static void
show_problem(adc_frame_t *frame, const adc_view_t *view, adc_piece_t piece)
{
    const char *problem = try_val_to_str(piece, problems);

    if (problem == NULL) {
        return;
    }
    adt_note_number(frame->tree, hf_problem, view->tvb, piece);
    adc_say(frame, problem);
    if (piece == ADC_PIECE_LIMIT) {
        adc_add_expert(frame, view, &ei_limit);
    } else if (piece != ADC_PIECE_EXCESS && piece != ADC_PIECE_REDACTED) {
        adc_add_expert(frame, view, &ei_incomplete);
    }
}

static void
offer_for_export(const adc_frame_t *frame, const adc_view_t *data)
{
    if (!have_tap_listener(object_tap) || is_secret(frame->task)) {
        return;
    }
    const adt_scsi_context_t *context = frame->context;
    const adc_command_t *command = adc_command(frame->task);
    const adc_span_t offset = command->buffer_offset;
    const adc_view_t cdb = adc_view_of(frame->task->cdb, ADC_CDB_SIZE);
    adt_scsi_object_t *object = wmem_new(context->pinfo->pool, adt_scsi_object_t);

    *object = (adt_scsi_object_t){
        .link = context->link,
        .exchange = context->exchange,
        .lun = frame->task->lun,
        .command = command->name,
        .data_out = command->direction == ADC_DATA_OUT,
        .may_grow = data->length < adc_expected_length(frame->task, data),
        .is_buffer = offset.size != 0,
        .buffer_mode = cdb.bytes[1] & 0x1f,
        .buffer_id = cdb.bytes[offset.size == sizeof(uint64_t) ? 14 : 2],
        .buffer_offset = adc_view_number(&cdb, offset.at, offset.size),
        .bytes = data->bytes,
        .length = data->length,
    };
    tap_queue_packet(object_tap, context->pinfo, object);
}

/* A command's data, from its first byte. */
static void
decode(adc_frame_t *frame, const adc_view_t *data, bool complete)
{
    const adc_task_t *task = frame->task;
    const adc_layout_t *layout = adc_layout_choose(adc_command(task)->data, task, data);

    if (layout != NULL) {
        adc_layout_show(frame, layout, data);
        if (frame->tree != NULL && complete && adc_layout_size(layout, data) > data->length) {
            adt_note_flags(frame->tree, hf_truncated, data->tvb, true);
        }
    }
    if (data->length > adt_secret_start(task->cdb)) {
        const bool known = layout == &adc_set_data_encryption;

        if (!known || adt_key_length(data->bytes, data->length) > 0) {
            adc_warn_of_key(frame, data, known);
        }
    }
    if (complete && !frame->repeat) {
        offer_for_export(frame, data);
    }
}

/* False if no data becomes complete in this frame. */
static bool
show_reassembled(adc_frame_t *frame, const adc_view_t *last, bool complete)
{
    GBytes *bytes = adc_reassembled(frame->context);

    if (bytes == NULL) {
        return false;
    }
    const uint32_t length = (uint32_t)g_bytes_get_size(bytes);
    const adc_view_t data = adc_view(
        tvb_new_child_real_data(last->tvb, g_bytes_get_data(bytes, NULL), length, (int)length));
    const bool whole = adc_preferences.show_keys || !is_secret(frame->task);

    add_new_data_source(frame->context->pinfo, data.tvb,
                        whole ? "Reassembled SCSI data" : "Reassembled SCSI data, key zeroed");
    adt_note_number(frame->tree, hf_reassembled_length, data.tvb, length);
    if (whole) {
        adc_add_bytes(frame->tree, hf_reassembled_data, &data);
    }
    frame->repeat = false;
    decode(frame, &data, complete);
    return true;
}

void
adc_data_finish(adc_frame_t *frame, const adc_view_t *response)
{
    if (frame->context->first_pass) {
        adc_reassembly_finish(frame->context, frame->task);
    }
    const adc_piece_t piece = adc_note(frame->context, ADC_NOTE_DATA, ADC_PIECE_WHOLE);

    show_problem(frame, response, piece);
    show_reassembled(frame, response, piece == ADC_PIECE_WHOLE);
}

/* When the tap misses a command, its data may fall to the exchange that last had its ID. */
static bool
is_foreign(const adt_scsi_context_t *context, const adc_task_t *task, uint32_t offset)
{
    const bool against_the_flow =
        adc_command(task)->direction != ADC_DATA_OUT && context->sender == task->sender;

    return context->secrecy >= ADT_KEY_BESIDE ||
           (offset == 0 && task->ended && !context->retransmission &&
            (task->received > 0 || against_the_flow));
}

static void
first_pass(const adt_scsi_context_t *context, const adc_view_t *data, uint32_t offset)
{
    adc_task_t *task = adc_task_of(context);
    adc_piece_t piece = ADC_PIECE_UNSEEN;

    if (task != NULL && !is_secret(task) && is_foreign(context, task, offset)) {
        task->foreign = true;
    }
    if (task != NULL) {
        task->redacted |= context->redacted;
    }
    if (context->redacted && !is_secret(task)) {
        piece = ADC_PIECE_REDACTED;
    } else if (task != NULL && !task->foreign) {
        piece = adc_reassembly_add(context, task, data, offset);
    }
    if (piece != ADC_PIECE_WHOLE) {
        adc_note_add(context, ADC_NOTE_DATA, piece);
    }
}

/* How many of an IU's bytes come before any that may be secret. */
static uint32_t
count_plain(const adt_scsi_context_t *context, const adc_task_t *task, const adc_view_t *data,
            uint32_t offset)
{
    uint32_t plain = data->length;

    if (is_secret(task)) {
        plain = MIN(plain, adt_secret_start(task->cdb) - MIN(adt_secret_start(task->cdb), offset));
    }
    if (context->secrecy >= ADT_KEY_BESIDE) {
        plain = MIN(plain, (uint32_t)context->secret_at - ADT_DATA_AT);
    }
    return plain;
}

/* False if the IU's bytes were not decoded, alone or with others. */
static bool
show_piece(adc_frame_t *frame, const adc_view_t *data, uint32_t offset, adc_piece_t piece)
{
    frame->repeat = piece == ADC_PIECE_REPEAT;
    if (frame->repeat) {
        adt_note_flags(frame->tree, hf_repeat, data->tvb, true);
    }
    if (piece == ADC_PIECE_WHOLE ||
        (frame->repeat && offset == 0 && data->length >= adc_expected_length(frame->task, data))) {
        decode(frame, data, true);
        return true;
    }
    if (piece == ADC_PIECE_FRAGMENT) {
        adt_note_flags(frame->tree, hf_fragment, data->tvb, true);
        if (show_reassembled(frame, data, true)) {
            return true;
        }
        adc_say(frame, "fragment");
    }
    show_problem(frame, data, piece);
    return false;
}

void
adt_scsi_data(const adt_scsi_context_t *context, tvbuff_t *data, proto_tree *tree, uint32_t offset)
{
    const adc_view_t view = adc_view(data);

    if (context->first_pass) {
        first_pass(context, &view, offset);
    }
    const adc_task_t *task = adc_task_of(context);
    const adc_piece_t piece =
        adc_note(context, ADC_NOTE_DATA, task != NULL ? ADC_PIECE_WHOLE : ADC_PIECE_UNSEEN);

    if (piece == ADC_PIECE_UNSEEN) {
        task = NULL;
    }
    const uint32_t plain = count_plain(context, task, &view, offset);
    const adc_view_t shown =
        adc_view_part(&view, 0, adc_preferences.show_keys ? view.length : plain);
    adc_frame_t frame = adc_frame_begin(context, task, adc_command_name(task), &shown, tree);

    adc_add_bytes(frame.tree, hf_data, &shown);
    if (shown.length < view.length) {
        adt_note_number(frame.tree, hf_hidden, data, view.length - shown.length);
    }
    if (!show_piece(&frame, &view, offset, piece) && plain < view.length) {
        adc_warn_of_key(&frame, &view, offset == 0 && adt_key_length(view.bytes, view.length) > 0);
    }
}

void
adc_data_register(int tap)
{
    static hf_register_info fields[] = {
        ADT_PLAIN(hf_data, "Data", "adc.data", FT_BYTES,
                  "The bytes of this Data IU, up to any that may hold a key"),
        ADT_NUMBER(hf_hidden, "Bytes left out, since they may hold a key", "adc.data.hidden",
                   FT_UINT32, NULL),
        ADT_FIELD(hf_problem, "Not decoded in full", "adc.data.problem", FT_UINT8, BASE_DEC,
                  VALS(problems), 0, NULL),
        ADT_PLAIN(hf_fragment, "Fragment", "adc.data.fragment", FT_BOOLEAN,
                  "The command's data is decoded where it becomes complete"),
        ADT_PLAIN(hf_repeat, "Repeats earlier data", "adc.data.repeat", FT_BOOLEAN, NULL),
        ADT_PLAIN(hf_truncated, "Cut short by the length in the CDB", "adc.data.truncated",
                  FT_BOOLEAN, "There is more data than the command asked for, which is normal"),
        ADT_PLAIN(hf_reassembled_data, "Reassembled data", "adc.reassembled.data", FT_BYTES, NULL),
        ADT_NUMBER(hf_reassembled_length, "Reassembled length", "adc.reassembled.length", FT_UINT32,
                   NULL),
    };
    static ei_register_info experts[] = {
        {&ei_incomplete,
         {"adc.data.incomplete", PI_UNDECODED, PI_NOTE,
          "The capture lacks the command, or part of its data", EXPFILL}},
        {&ei_limit,
         {"adc.data.over_limit", PI_UNDECODED, PI_NOTE,
          "Not reassembled: raise adc.reassembly_limit or adc.reassembly_total", EXPFILL}},
    };

    object_tap = tap;
    proto_register_field_array(adc_protocol, fields, G_N_ELEMENTS(fields));
    expert_register_field_array(expert_register_protocol(adc_protocol), experts,
                                G_N_ELEMENTS(experts));
}
