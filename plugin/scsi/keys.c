/* Keeps encryption keys out of every field, and warns of them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/keys.h"

static expert_field ei_present = EI_INIT;
static expert_field ei_possible = EI_INIT;

void
adc_blank_secret(const adc_task_t *task, uint8_t *bytes, uint32_t length)
{
    const uint32_t start = adt_secret_start(task->cdb);

    if (start < length && !adc_preferences.show_keys) {
        memset(bytes + start, 0, MIN(adt_secret_end(task->cdb, bytes, length), length) - start);
    }
}

bool
adt_scsi_shows_keys(void)
{
    return adc_preferences.show_keys;
}

bool
adt_scsi_may_hold_key(const adt_scsi_context_t *context, tvbuff_t *bytes, proto_tree *tree)
{
    if (context->secrecy < ADT_KEY_BESIDE || context->redacted) {
        return false;
    }
    proto_tree_add_expert(tree, context->pinfo, &ei_possible, bytes, 0, 0);
    return !adc_preferences.show_keys;
}

void
adc_warn_of_key(adc_frame_t *frame, const adc_view_t *view, bool certain)
{
    /* A response shows the data so far, and holds none of it. */
    const bool is_removed = frame->context->secrecy == ADT_KEY_NONE && frame->task != NULL
                                ? frame->task->redacted
                                : frame->context->redacted;

    if (!is_removed) {
        adc_add_expert(frame, view, certain ? &ei_present : &ei_possible);
        adc_say(frame, certain ? "holds a key" : "may hold a key");
    }
}

void
adc_keys_register(void)
{
    static ei_register_info experts[] = {
        {&ei_present,
         {"adc.key.present", PI_SECURITY, PI_WARN,
          "The capture holds an encryption key: its bytes are in the file", EXPFILL}},
        {&ei_possible,
         {"adc.key.possible", PI_SECURITY, PI_WARN,
          "These bytes may hold an encryption key, and are in the file", EXPFILL}},
    };

    expert_register_field_array(expert_register_protocol(adc_protocol), experts,
                                G_N_ELEMENTS(experts));
}
