/* What is remembered about a capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/state.h"

typedef struct {
    uint32_t id;
    adc_topic_t topic;
    uint32_t value;
} note_t;

static GArray *tasks;    /* by exchange */
static GPtrArray *links; /* by link; NULL until one is used */
static GArray *notes;    /* in order of id */

adc_task_t *
adc_task_find(uint32_t exchange)
{
    return tasks != NULL && exchange < tasks->len ? &g_array_index(tasks, adc_task_t, exchange)
                                                  : NULL;
}

adc_task_t *
adc_task_make(uint32_t exchange)
{
    if (exchange != ADT_NO_INDEX && exchange >= tasks->len) {
        g_array_set_size(tasks, exchange + 1);
    }
    return adc_task_find(exchange);
}

adc_task_t *
adc_task_of(const adt_scsi_context_t *context)
{
    adc_task_t *task = adc_task_find(context->exchange);

    return task != NULL && task->id != 0 && task->id <= context->id ? task : NULL;
}

adc_link_t *
adc_link(const adt_scsi_context_t *context)
{
    if (context->link >= links->len) {
        g_ptr_array_set_size(links, (int)context->link + 1);
    }
    if (links->pdata[context->link] == NULL) {
        links->pdata[context->link] = g_new0(adc_link_t, 1);
    }
    return links->pdata[context->link];
}

static void
free_link(void *data)
{
    adc_link_t *link = data;

    if (link != NULL) {
        g_clear_pointer(&link->devices, g_hash_table_unref);
        g_clear_pointer(&link->key_exchanges, g_array_unref);
        g_free(link);
    }
}

void
adc_note_add(const adt_scsi_context_t *context, adc_topic_t topic, uint32_t value)
{
    const note_t note = {context->id, topic, value};

    g_array_append_val(notes, note);
}

bool
adc_note_find(const adt_scsi_context_t *context, adc_topic_t topic, uint32_t *value)
{
    const note_t *all = (const void *)notes->data;
    unsigned low = 0;
    unsigned end = notes->len;

    /* Find the end of this frame's notes. On the first pass they are the last. */
    while (low < end && all[end - 1].id > context->id) {
        const unsigned middle = low + (end - low) / 2;

        if (all[middle].id > context->id) {
            end = middle;
        } else {
            low = middle + 1;
        }
    }
    for (; end > 0 && all[end - 1].id == context->id; end--) {
        if (all[end - 1].topic == topic) {
            if (value != NULL) {
                *value = all[end - 1].value;
            }
            return true;
        }
    }
    return false;
}

static void
open_capture(void)
{
    tasks = g_array_new(FALSE, TRUE, sizeof(adc_task_t));
    links = g_ptr_array_new_with_free_func(free_link);
    notes = g_array_new(FALSE, FALSE, sizeof(note_t));
}

static void
close_capture(void)
{
    g_clear_pointer(&tasks, g_array_unref);
    g_clear_pointer(&links, g_ptr_array_unref);
    g_clear_pointer(&notes, g_array_unref);
}

void
adc_state_register(void)
{
    register_init_routine(open_capture);
    register_cleanup_routine(close_capture);
}
