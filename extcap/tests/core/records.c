/* A bench for adtdump: the records that it wrote, read back with libpcap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include <pcap/pcap.h>

#include "core/rig.h"
#include "wire/deframer.h"

static rig_record_t *
record_new(const struct pcap_pkthdr *header, const uint8_t *packet)
{
    const size_t body_at = ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE;

    g_assert_cmpuint(header->caplen, >=, body_at);
    rig_record_t *record = g_malloc0(sizeof *record + header->caplen - body_at);
    record->time = (uint32_t)header->ts.tv_sec * ADT_NS_PER_S + header->ts.tv_usec;
    record->length = header->caplen - body_at;
    memcpy(record->body, packet + body_at, record->length);
    g_assert_cmpint(
        adt_record_decode(packet + ADT_RECORD_TAGS_SIZE, ADT_RECORD_HEADER_SIZE, &record->header),
        ==, ADT_RECORD_OK);
    if (record->header.kind == ADT_RECORD_EVENT) {
        g_assert_true(adt_event_decode(record->body, record->length, &record->event));
    }
    return record;
}

GPtrArray *
rig_records(const char *capture, bool growing)
{
    char message[PCAP_ERRBUF_SIZE] = "";
    pcap_t *file =
        pcap_open_offline_with_tstamp_precision(capture, PCAP_TSTAMP_PRECISION_NANO, message);
    GPtrArray *records = g_ptr_array_new_with_free_func(g_free);
    struct pcap_pkthdr *header = NULL;
    const uint8_t *packet = NULL;
    int outcome = 0;

    g_assert_cmpstr(message, ==, "");
    g_assert_cmpint(pcap_datalink(file), ==, ADT_RECORD_LINK_TYPE);
    while ((outcome = pcap_next_ex(file, &header, &packet)) == 1) {
        g_ptr_array_add(records, record_new(header, packet));
    }
    g_assert_true(growing || outcome == PCAP_ERROR_BREAK);
    pcap_close(file);
    return records;
}

GByteArray *
rig_wire(const GPtrArray *records, adt_role_t sender)
{
    GByteArray *wire = g_byte_array_new();

    for (unsigned i = 0; i < records->len; i++) {
        const rig_record_t *record = records->pdata[i];
        const adt_piece_t piece = {record->header.kind == ADT_RECORD_FRAME, record->header.damage,
                                   record->body, record->length, 0};

        if (record->header.kind != ADT_RECORD_EVENT && record->header.sender == sender) {
            g_autofree uint8_t *bytes = g_malloc(ADT_WIRE_SIZE(piece.length));
            g_byte_array_append(wire, bytes, (unsigned)adt_piece_to_wire(&piece, bytes));
        }
    }
    return wire;
}

static void
tell_event(GString *story, const adt_event_t *event)
{
    static const char *const codes[] = {"",        "rate", "error", "lost",    "back",
                                        "dropped", "open", "close", "refused", "note"};
    static const char *const causes[] = {"start",           "login",  "logout", "reset",
                                         "recovery-failed", "search", "lock",   "login-failed"};
    static const char *const errors[] = {"", "framing", "break", "overrun"};

    g_string_append(story, codes[event->code]);
    if (event->value != 0) {
        g_string_append_printf(story, ":%" PRIu64, event->value);
    }
    if (event->code == ADT_EVENT_RATE || event->code == ADT_EVENT_LINE_ERROR) {
        g_string_append_printf(story, ":%s",
                               (event->code == ADT_EVENT_RATE ? causes : errors)[event->detail]);
    } else if (event->code == ADT_EVENT_OPEN && event->detail == ADT_OPEN_ONGOING) {
        g_string_append(story, ":ongoing");
    }
}

char *
rig_story(const char *capture)
{
    static const char *const senders[] = {"", "A:", "D:"};
    g_autoptr(GPtrArray) records = rig_records(capture, true);
    GString *story = g_string_new(NULL);

    for (unsigned i = 0; i < records->len; i++) {
        const rig_record_t *record = records->pdata[i];

        g_string_append_printf(story, "%s%s", i > 0 ? " " : "", senders[record->header.sender]);
        if (record->header.kind == ADT_RECORD_EVENT) {
            tell_event(story, &record->event);
        } else if (record->header.kind == ADT_RECORD_STRAY) {
            g_string_append(story, "stray");
        } else if (record->header.damage != 0) {
            g_string_append(story, "bad");
        } else {
            g_string_append_printf(story, "%02x", record->body[0]);
        }
    }
    return g_string_free(story, false);
}

bool
rig_story_has(const char *capture, const char *text)
{
    g_autofree char *story = rig_story(capture);

    return strstr(story, text) != NULL;
}

void
rig_assert_story(const char *capture, const char *expected)
{
    g_autofree char *story = rig_story(capture);

    g_assert_cmpstr(story, ==, expected);
}
