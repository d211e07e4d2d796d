/* The record reader: what it reads, written again, is the same bytes, and it reads nothing of a
 * version or kind that it does not know.
 *
 * An input is a record without its tags.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "wire/record.h"

#include <string.h>

#include "fuzz/targets.h"

static void
check_event(fuzz_input_t body)
{
    adt_event_t event;

    if (!adt_event_decode(body.bytes, body.length, &event)) {
        g_assert_cmpuint(body.length, <, ADT_EVENT_HEADER_SIZE + ADT_ENDPOINTS_SIZE);
        return;
    }
    g_assert_cmpuint(adt_event_size(&event), ==, body.length);
    g_autofree uint8_t *expected = fuzz_copy(body.bytes, body.length);
    g_autofree uint8_t *again = g_malloc(body.length);

    if (adt_event_has_endpoints(event.code)) {
        memset(expected + ADT_EVENT_HEADER_SIZE + 1, 0, 3); /* reserved */
    }
    adt_event_encode(&event, again);
    g_assert_cmpmem(again, body.length, expected, body.length);
}

static void
run(fuzz_input_t input, const void *data G_GNUC_UNUSED)
{
    uint8_t expected[ADT_RECORD_HEADER_SIZE];
    uint8_t again[ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE];
    adt_record_t record;
    const adt_record_status_t status = adt_record_decode(input.bytes, input.length, &record);

    if (input.length > 0 && input.bytes[0] != 1) {
        g_assert_cmpint(status, ==, ADT_RECORD_UNKNOWN_VERSION);
        return;
    }
    if (input.length < sizeof expected) {
        g_assert_cmpint(status, ==, ADT_RECORD_SHORT);
        return;
    }
    memcpy(expected, fuzz_take_bytes(&input, sizeof expected).bytes, sizeof expected);
    g_assert_cmpint(status, ==,
                    expected[1] >= 1 && expected[1] <= 3 ? ADT_RECORD_OK : ADT_RECORD_UNKNOWN_KIND);

    expected[2] = expected[2] <= ADT_ROLE_DRIVE ? expected[2] : ADT_ROLE_UNKNOWN;
    expected[3] = expected[3] <= ADT_END_SERVER ? expected[3] : ADT_END_NONE;
    adt_record_encode(&record, again);
    g_assert_cmpmem(again + ADT_RECORD_TAGS_SIZE, sizeof expected, expected, sizeof expected);
    if (record.kind == ADT_RECORD_EVENT) {
        check_event(input);
    }
}

static void
add_records(GPtrArray *seeds, const GArray *packets)
{
    for (guint i = 0; i < packets->len; i++) {
        fuzz_input_t record = g_array_index(packets, fuzz_packet_t, i).body;

        fuzz_take_bytes(&record, ADT_RECORD_TAGS_SIZE);
        if (i == 0 || record.bytes[1] != ADT_RECORD_FRAME) {
            g_ptr_array_add(
                seeds, g_byte_array_append(g_byte_array_new(), record.bytes, (guint)record.length));
        }
    }
}

static void
seed(GPtrArray *seeds, const void *data G_GNUC_UNUSED)
{
    fuzz_seed_from_captures(seeds, ADT_RECORD_LINK_TYPE, add_records);
}

const fuzz_target_t fuzz_record = {"record", run, seed, NULL};
