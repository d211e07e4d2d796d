/* The plugin's limits that no other test takes to the edge. CMakeLists.txt sets the caps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/judge/evidence.h"
#include "analysis/script.h"
#include "dissect/net.h"
#include "dissect/stream.h"

/* The values are those of doc/limits.md. */
enum {
    WINDOW = 1 << 20,
    SHOWN = 10000,
    UNANSWERED = 32,
    FINDINGS = 8,

    MANY_LINKS = 20000,
};

static const uint8_t nop[] = {0x5b, 0x05, 0x00, 0x00, 0x00, 0xfa, 0x5d};

static void
count_bytes(const adt_cut_t *cut, void *context)
{
    ((size_t *)context)[cut->kind] += cut->length;
}

static void
test_bytes_before_the_first(void)
{
    for (uint32_t past = 0; past <= 1; past++) {
        size_t counts[ADT_CUT_LOSS + 1] = {0};
        adt_stream_t *stream = adt_stream_new(count_bytes, counts);

        adt_stream_feed(stream, &(adt_stream_segment_t){1, WINDOW + past, nop, sizeof nop, 0});
        adt_stream_feed(stream, &(adt_stream_segment_t){2, 0, nop, sizeof nop, 0});
        g_assert_cmpuint(counts[ADT_CUT_FRAME], ==, (2 - past) * sizeof nop);
        adt_stream_free(stream);
    }
}

static void
test_acknowledgement_ahead(void)
{
    for (uint32_t past = 0; past <= 1; past++) {
        size_t counts[ADT_CUT_LOSS + 1] = {0};
        adt_stream_t *stream = adt_stream_new(count_bytes, counts);

        adt_stream_start(stream, 0);
        adt_stream_acknowledge(stream, WINDOW + past);
        g_assert_cmpuint(counts[ADT_CUT_LOSS], ==, past ? 0 : WINDOW);
        adt_stream_free(stream);
    }
}

/* Connections with different indexes are different sessions. */
static net_connection_t
connect_client(kit_capture_t *capture, unsigned index)
{
    net_connection_t connection = {capture, .ends = {{.port = 49152}, {"192.0.2.1", ADT_TCP_PORT}}};

    g_snprintf(connection.ends[NET_CLIENT].address, sizeof connection.ends[0].address,
               "198.18.%u.%u", index >> 8, index & 0xff);
    net_connect(&connection);
    return connection;
}

static void
test_frames_in_a_segment(void)
{
    kit_capture_t *capture = kit_capture_new("crowded.pcap", NET_LINK_TYPE);

    for (unsigned past = 0; past <= 1; past++) {
        net_connection_t connection = connect_client(capture, past);
        g_autoptr(GByteArray) wire = g_byte_array_new();

        for (unsigned i = 0; i < SHOWN + past; i++) {
            g_byte_array_append(wire, (const uint8_t[]){ADT_SOF, ADT_EOF}, 2);
        }
        net_send(&connection, NET_CLIENT, wire->data, wire->len);
    }
    g_autofree char *left_out =
        kit_fields(kit_capture_close(capture), "adt", "iadt.not_shown _ws.malformed", NULL);

    g_assert_cmpstr(left_out, ==, "|\n1|\n");
}

static void
test_unanswered_frames(void)
{
    for (unsigned past = 0; past <= 1; past++) {
        g_autoptr(GString) script = g_string_new("A poll a1 1; ");

        for (unsigned i = 1; i < UNANSWERED + past; i++) {
            g_string_append(script, "A nop +0; ");
        }
        g_autoptr(GArray) facts = script_run(NULL, g_string_append(script, "D ack 1 +0")->str);
        g_autofree char *violations = script_findings(facts, ADT_SEVERITY_VIOLATION);

        g_assert_cmpuint(script_facts(facts, -1)->ack_for, ==, past ? 0 : 1);
        g_assert_null(strstr(violations, "drive"));
    }
}

static void
test_early_acknowledgements(void)
{
    for (unsigned past = 0; past <= 1; past++) {
        g_autoptr(GString) script = g_string_new("D ack 1; ");

        for (unsigned i = 1; i < UNANSWERED + past; i++) {
            g_string_append(script, "D ack 2 +0; ");
        }
        g_autoptr(GArray) facts = script_run(NULL, g_string_append(script, "A poll a1 1 +0")->str);

        g_assert_cmpuint(script_facts(facts, -1)->acked_early_in, ==, past ? 0 : 1);
    }
}

static void
test_findings_on_a_frame(void)
{
    adt_facts_t facts;

    adt_facts_clear(&facts);
    for (int i = 1; i <= FINDINGS + 1; i++) {
        adt_add_finding(&facts, ADT_RULE_NAK, ADT_ROLE_UNKNOWN, "%d", i);
    }
    g_assert_cmpuint(facts.finding_count, ==, FINDINGS);
    g_assert_cmpstr(facts.findings[FINDINGS - 1].message, ==, "8");
}

static void
assert_last_link(const char *path)
{
    g_autofree char *filter = g_strdup_printf("adt.link >= %d && adt.iu", MANY_LINKS - 1);
    g_autofree char *found = kit_fields(path, filter, "adt.iu adt.violation", NULL);

    g_assert_true(g_str_has_prefix(found, "0x05|"));
    g_assert_cmpstr(strchr(found, '\n'), ==, "\n");
}

static void
test_many_serial_links(void)
{
    kit_capture_t *capture = kit_capture_new("links.pcap", ADT_RECORD_LINK_TYPE);
    adt_record_t record = {.kind = ADT_RECORD_FRAME, .sender = ADT_ROLE_DRIVE};

    for (; record.link < MANY_LINKS; record.link++) {
        kit_capture_record(capture, 0, &record, nop + 1, ADT_MIN_FRAME);
    }
    assert_last_link(kit_capture_close(capture));
}

static void
test_many_open_connections(void)
{
    kit_capture_t *capture = kit_capture_new("connections.pcap", NET_LINK_TYPE);

    for (unsigned i = 0; i < MANY_LINKS; i++) {
        net_connection_t connection = connect_client(capture, i);
        net_send(&connection, NET_CLIENT, nop, sizeof nop);
    }
    assert_last_link(kit_capture_close(capture));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/bytes-before-the-first", test_bytes_before_the_first);
    g_test_add_func("/acknowledgement-ahead", test_acknowledgement_ahead);
    g_test_add_func("/frames-in-a-segment", test_frames_in_a_segment);
    g_test_add_func("/unanswered-frames", test_unanswered_frames);
    g_test_add_func("/early-acknowledgements", test_early_acknowledgements);
    g_test_add_func("/findings-on-a-frame", test_findings_on_a_frame);
    g_test_add_func("/many-serial-links", test_many_serial_links);
    g_test_add_func("/many-open-connections", test_many_open_connections);
    return g_test_run();
}
