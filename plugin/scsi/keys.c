/* Knows where encryption keys are: from the command, or failing that from the page's own shape.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/keys.h"

#include "scsi/command.h"
#include "wire/bytes.h"

enum {
    SECURITY_PROTOCOL_IN = 0xa2,
    SECURITY_PROTOCOL_OUT = 0xb5,

    TAPE_DATA_ENCRYPTION = 0x20,
    ENCRYPTION_CONFIGURATION = 0x21,

    SET_DATA_ENCRYPTION = 0x0010,
    PARAMETERS_COMPLETE = 0x0030, /* out */
    RANDOM_NUMBER = 0x0030,       /* in */

    CDB_OFFSET = 4, /* in the payload of a SCSI Command IU */
    EXPANDED_CDB_OFFSET = 12,

    PAGE_HEADER_SIZE = 4,
    KEY_LENGTH_OFFSET = 18,
    SHORTEST_KEY = 16,
};

static expert_field ei_present = EI_INIT;
static expert_field ei_possible = EI_INIT;

/* Whether the CDB announces a Set Data Encryption page, whatever the device type is taken to be: a
 * wrong guess at that must not show a key. */
static bool
sets_encryption(const adc_task_t *task)
{
    return task->cdb[0] == SECURITY_PROTOCOL_OUT && task->cdb[1] == TAPE_DATA_ENCRYPTION &&
           adt_get16(task->cdb + 2) == SET_DATA_ENCRYPTION;
}

uint32_t
adc_secret_start(const adc_task_t *task)
{
    const uint8_t protocol = task->cdb[1];
    const uint16_t page = adt_get16(task->cdb + 2);

    if (task->cdb[0] == SECURITY_PROTOCOL_IN) {
        return protocol == TAPE_DATA_ENCRYPTION && page == RANDOM_NUMBER ? PAGE_HEADER_SIZE
                                                                         : ADC_NO_SECRET;
    }
    if (sets_encryption(task)) {
        return ADC_KEY_OFFSET;
    }
    if (task->cdb[0] != SECURITY_PROTOCOL_OUT || adc_command(task)->direction != ADC_DATA_OUT ||
        protocol == ENCRYPTION_CONFIGURATION) {
        return ADC_NO_SECRET;
    }
    if (protocol == TAPE_DATA_ENCRYPTION) {
        return page == PARAMETERS_COMPLETE ? ADC_NO_SECRET : PAGE_HEADER_SIZE;
    }
    return 0;
}

uint32_t
adc_key_length(const adc_view_t *page)
{
    return adc_view_number(page, 0, 2) == SET_DATA_ENCRYPTION
               ? (uint32_t)adc_view_number(page, KEY_LENGTH_OFFSET, 2)
               : 0;
}

static uint32_t
page_size(const adc_view_t *page)
{
    return PAGE_HEADER_SIZE + (uint32_t)adc_view_number(page, 2, 2);
}

static bool
has_room_for_key(const adc_view_t *page)
{
    const uint32_t length = adc_key_length(page);

    return length > 0 && ADC_KEY_OFFSET + length <= page_size(page);
}

/* Strict enough to try on bytes that are probably something else: the modes are defined ones, and
 * the reserved bytes are zero. */
static bool
is_surely_key_page(const adc_view_t *page)
{
    return has_room_for_key(page) && adc_key_length(page) >= SHORTEST_KEY && page->bytes[6] <= 2 &&
           page->bytes[7] <= 3 && adc_view_number(page, 12, 6) == 0;
}

bool
adc_is_misplaced_key(const adc_view_t *data)
{
    return is_surely_key_page(data) && data->length <= page_size(data);
}

void
adc_blank_secret(const adc_task_t *task, uint8_t *bytes, uint32_t length)
{
    const adc_view_t page = adc_view_of(bytes, length);
    const uint32_t start = adc_secret_start(task);

    if (start < length && !adc_preferences.show_keys) {
        const bool known =
            sets_encryption(task) && adc_view_number(&page, 0, 2) == SET_DATA_ENCRYPTION;

        memset(bytes + start, 0, MIN(known ? adc_key_length(&page) : length, length - start));
    }
}

/* Forgets the exchanges that have ended. True if one that `sender` may send a key in is left. */
static bool
is_key_under_way(const adc_link_t *link, adt_role_t sender)
{
    bool found = false;

    for (wmem_list_frame_t *next = wmem_list_head(link->key_tasks); next != NULL;) {
        wmem_list_frame_t *each = next;
        const adc_task_t *task = wmem_list_frame_data(each);

        next = wmem_list_frame_next(each);
        if (task->ended) {
            wmem_list_remove_frame(link->key_tasks, each);
        } else if (task->cdb[0] != SECURITY_PROTOCOL_OUT || sender == ADT_ROLE_UNKNOWN ||
                   sender != adt_role_peer((adt_role_t)task->sender)) {
            found = true;
        }
    }
    return found;
}

static void
watch_exchange(const adt_scsi_context_t *context)
{
    if (context->exchange != ADT_NO_INDEX) {
        (void)is_key_under_way(adc_link(context), ADT_ROLE_UNKNOWN);
        wmem_list_append(adc_link(context)->key_tasks, adc_task_make(context->exchange));
    }
}

void
adc_keys_see_command(const adt_scsi_context_t *context, const adc_task_t *task)
{
    adc_keys_see_frame(context);
    if (adc_secret_start(task) != ADC_NO_SECRET && !context->retransmission) {
        watch_exchange(context);
    }
    if (sets_encryption(task)) {
        adc_link(context)->key_end = (uint32_t)MIN(adc_command_length(task), UINT32_MAX);
    }
}

void
adc_keys_see_frame(const adt_scsi_context_t *context)
{
    adc_link(context)->key_follows = false;
}

/* Collects the first bytes of data, which may come in several IUs. True as they become whole. */
static bool
collect_head(adc_link_t *link, const adc_view_t *data, uint32_t offset)
{
    if (offset >= sizeof link->head || offset > link->head_length) {
        return false;
    }
    const uint32_t count = MIN(data->length, (uint32_t)sizeof link->head - offset);

    memcpy(link->head + offset, data->bytes, count);
    link->head_length = (uint8_t)(offset + count);
    return link->head_length == sizeof link->head;
}

void
adc_keys_see_orphan(const adt_scsi_context_t *context, const adc_view_t *data, uint32_t offset)
{
    adc_link_t *link = adc_link(context);
    adc_task_t *task = adc_task_make(context->exchange);

    if (collect_head(link, data, offset)) {
        const adc_view_t head = adc_view_of(link->head, sizeof link->head);

        link->key_end = has_room_for_key(&head) ? page_size(&head) : 0;
    }
    /* The link's last page with a key counts too, since a hole in the capture may have parted the
     * rest of it from its exchange. */
    if (offset < link->key_end || (task != NULL && task->unseen_key)) {
        adc_note_add(context, ADC_NOTE_UNSEEN_KEY, true);
        if (task != NULL && !task->unseen_key) {
            task->unseen_key = true;
            watch_exchange(context);
        }
    }
}

/* The size of a page with a key that starts anywhere in the view, or 0. */
static uint32_t
find_key_page(const adc_view_t *view)
{
    for (uint32_t at = 0; at + ADC_KEY_OFFSET <= view->length; at++) {
        if (view->bytes[at] == 0 && view->bytes[at + 1] == SET_DATA_ENCRYPTION) {
            const adc_view_t page = adc_view_part(view, at, UINT32_MAX);

            if (is_surely_key_page(&page)) {
                return page_size(&page);
            }
        }
    }
    return 0;
}

bool
adt_scsi_may_hold_key(const adt_scsi_context_t *context, tvbuff_t *bytes, proto_tree *tree)
{
    const adc_view_t view = adc_view(bytes);

    if (view.length == 0) {
        return false;
    }
    if (context->first_pass) {
        adc_link_t *link = adc_link(context);
        const uint32_t size = find_key_page(&view);

        /* A byte that became a delimiter splits a frame, and the key, into several pieces. */
        if (size != 0) {
            link->key_follows = true;
            link->key_end = size;
        }
        if (link->key_follows || is_key_under_way(link, context->sender)) {
            adc_note_add(context, ADC_NOTE_POSSIBLE_KEY, true);
        }
    }
    if (!adc_note(context, ADC_NOTE_POSSIBLE_KEY, false)) {
        return false;
    }
    proto_tree_add_expert(tree, context->pinfo, &ei_possible, bytes, 0, 0);
    return !adc_preferences.show_keys;
}

/* Whether a sound frame shows that its exchange may move a key. */
static bool
may_move_key(const adt_facts_t *facts, adt_iu_t iu, const adc_view_t *payload)
{
    if (iu == ADT_IU_DATA) {
        return facts->request == 0 || find_key_page(payload) != 0;
    }
    if (iu != ADT_IU_COMMAND && iu != ADT_IU_COMMAND_EXPANDED) {
        return false;
    }
    const uint32_t cdb = iu == ADT_IU_COMMAND ? CDB_OFFSET : EXPANDED_CDB_OFFSET;
    const uint64_t opcode = adc_view_number(payload, cdb, 1);
    const uint64_t protocol = adc_view_number(payload, cdb + 1, 1);

    return (opcode == SECURITY_PROTOCOL_OUT && protocol != ENCRYPTION_CONFIGURATION) ||
           (opcode == SECURITY_PROTOCOL_IN && protocol == TAPE_DATA_ENCRYPTION &&
            adc_view_number(payload, cdb + 2, 2) == RANDOM_NUMBER);
}

static void
watch_sound_frame(adt_key_watch_t *watch, const adt_facts_t *facts, const adc_view_t *frame)
{
    const adt_iu_t iu = (adt_iu_t)(frame->bytes[0] & 0x7f); /* the protocol and the type */
    const adc_view_t payload = adc_view_part(frame, ADT_HEADER_SIZE, UINT32_MAX);
    void *exchange = GUINT_TO_POINTER(facts->exchange);

    if (iu == ADT_IU_COMMAND || iu == ADT_IU_RESPONSE || iu == ADT_IU_DATA ||
        iu == ADT_IU_VHF_DATA) {
        watch->key_follows = false;
    }
    if (!may_move_key(facts, iu, &payload)) {
        return;
    }
    if (facts->exchange == ADT_NO_INDEX || facts->retransmission_of != 0) {
        watch->key_follows = true; /* no end of an exchange need come */
        return;
    }
    if (watch->exchanges == NULL) {
        watch->exchanges = wmem_list_new(wmem_file_scope());
    }
    if (wmem_list_find(watch->exchanges, exchange) == NULL) {
        wmem_list_append(watch->exchanges, exchange);
    }
}

bool
adt_scsi_watch_keys(adt_key_watch_t *watch, const adt_facts_t *facts, const uint8_t *bytes,
                    size_t length, bool sound)
{
    const adc_view_t view = adc_view_of(bytes, (uint32_t)length);

    if (!sound) {
        watch->key_follows |= find_key_page(&view) != 0;
    } else if (length > ADT_MIN_FRAME) {
        watch_sound_frame(watch, facts, &view);
    }
    if (watch->exchanges == NULL) {
        return watch->key_follows && !adc_preferences.show_keys;
    }
    const bool may_hold = watch->key_follows || wmem_list_count(watch->exchanges) > 0;

    for (size_t i = 0; i < facts->ending_count; i++) {
        wmem_list_remove(watch->exchanges, GUINT_TO_POINTER(facts->endings[i].exchange));
    }
    return may_hold && !adc_preferences.show_keys;
}

void
adc_warn_of_key(adc_frame_t *frame, const adc_view_t *view, bool certain)
{
    adc_add_expert(frame, view, certain ? &ei_present : &ei_possible);
    adc_say(frame, certain ? "holds a key" : "may hold a key");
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
