/* iADT through the real TCP dissector: segments that are split, lost, repeated and reordered.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "dissect/net.h"

/* An AER whose payload and checksum are stuffed, and frames that need no login to be plausible. */
#define AER     "5b 22 91 00 04 7f db 7f dd 7f ff 6c 7f dd 5d"
#define NOP(id) nops[id]
#define ACK     "5b 00 00 00 00 ff 5d"
#define LOGIN   "5b 02 00 00 08 00 60 00 83 04 00 00 00 12 5d"
#define ACCEPT  "5b 02 00 00 08 80 60 00 83 04 00 00 00 92 5d"
#define POLL    "5b 20 11 00 00 ce 5d"

static const char *const nops[] = {
    "5b 05 00 00 00 fa 5d",
    "5b 05 10 00 00 ea 5d",
    "5b 05 20 00 00 da 5d",
    "5b 05 30 00 00 ca 5d",
};

/* Connections with different indexes have different addresses, and so are different sessions. */
static net_connection_t
connection_in(kit_capture_t *capture, unsigned index)
{
    net_connection_t connection = {
        .capture = capture,
        .ends = {{.port = 49152}, {"192.0.2.200", ADT_TCP_PORT}},
        .next = {UINT32_MAX - 9, 5000}, /* it wraps */
        .received = {5000, UINT32_MAX - 9},
    };

    g_snprintf(connection.ends[NET_CLIENT].address, sizeof connection.ends[0].address, "192.0.2.%u",
               index + 1);
    return connection;
}

static net_connection_t
connected(void)
{
    net_connection_t connection = connection_in(kit_capture_new("iadt.pcap", NET_LINK_TYPE), 0);

    net_connect(&connection);
    return connection;
}

static void
send_hex(net_connection_t *connection, int side, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    connection->time += 10 * ADT_NS_PER_MS;
    net_send(connection, side, bytes->data, bytes->len);
}

/* Client bytes at an offset from the next ones due, which the server has not acknowledged. */
static void
place_hex(net_connection_t *connection, int offset, const char *hex)
{
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    net_segment(connection, NET_CLIENT, connection->next[NET_CLIENT] + (uint32_t)offset, NET_ACK,
                bytes->data, bytes->len);
}

static void
log_in(net_connection_t *connection)
{
    send_hex(connection, NET_CLIENT, LOGIN);
    send_hex(connection, NET_SERVER, ACK ACCEPT);
    send_hex(connection, NET_CLIENT, ACK ACCEPT);
    send_hex(connection, NET_SERVER, ACK);
    connection->time += ADT_NS_PER_S;
}

/* In one pass and in two, and whichever way TCP counts. */
static void
expect(const char *path, const char *filter, const char *fields, const char *expected)
{
    const char *const *const ways[] = {
        NULL,
        KIT_ARGS("-2", "-o", "tcp.relative_sequence_numbers:FALSE"),
    };

    for (size_t i = 0; i < G_N_ELEMENTS(ways); i++) {
        g_autofree char *actual = kit_fields(path, filter, fields, ways[i]);
        g_assert_cmpstr(actual, ==, expected);
    }
}

static void
expect_with(const char *const *arguments, const char *path, const char *fields,
            const char *expected)
{
    g_autofree char *actual = kit_fields(path, "adt", fields, arguments);
    g_assert_cmpstr(actual, ==, expected);
}

/* In two at every byte, in both orders, with and without a handshake. */
static void
test_split_anywhere(void)
{
    kit_capture_t *capture = kit_capture_new("split.pcap", NET_LINK_TYPE);
    g_autoptr(GByteArray) frame = kit_hex(AER);
    g_autoptr(GString) expected = g_string_new(NULL);
    unsigned link = 0;

    for (size_t at = 1; at < frame->len; at++) {
        for (unsigned way = 0; way < 4; way++) {
            net_connection_t connection = connection_in(capture, link);

            if (way / 2 == 0) {
                net_connect(&connection);
            }
            for (unsigned half = way % 2; half < way % 2 + 2; half++) {
                const size_t start = half % 2 == 0 ? 0 : at;
                const size_t end = half % 2 == 0 ? at : frame->len;

                net_segment(&connection, NET_SERVER, connection.next[NET_SERVER] + (uint32_t)start,
                            NET_ACK, frame->data + start, end - start);
            }
            g_string_append_printf(expected, "%u|0x22|0x5d|1|\n", link++);
        }
    }
    expect(kit_capture_close(capture), "adt",
           "adt.link adt.iu adt.checksum adt.checksum.status adt.gap", expected->str);
}

static void
test_starts_mid_frame(void)
{
    net_connection_t connection = connection_in(kit_capture_new("mid.pcap", NET_LINK_TYPE), 0);

    send_hex(&connection, NET_CLIENT, "00 00");
    send_hex(&connection, NET_CLIENT, "fa 5d 5b 05 10");
    send_hex(&connection, NET_CLIENT, "00 00 ea 5d");
    expect(kit_capture_close(connection.capture), "adt",
           "frame.number adt.stray adt.exchange_id adt.gap adt.fault",
           "3|0000fa5d|1|partial-frame|\n");
}

static void
test_lost_segment(void)
{
    net_connection_t connection = connected();

    place_hex(&connection, 0, "5b 05 00");
    place_hex(&connection, 10, "00 ea 5d 5b 05 20 00 00 da 5d");
    expect(kit_capture_close(connection.capture), "adt",
           "frame.number adt.event.value adt.gap adt.fault adt.exchange_id adt.damage",
           "5|7|capture-loss||2|0x0000\n");
}

/* The answer to a lost frame comes before anything more from its sender. */
static void
test_loss_shown_by_acknowledgement(void)
{
    net_connection_t connection = connected();

    log_in(&connection);
    connection.received[NET_SERVER] = connection.next[NET_CLIENT] += 7;
    send_hex(&connection, NET_SERVER, "5b 00 01 00 00 fe 5d 5b 21 11 00 04 01 20 00 00 ea 5d");
    expect(kit_capture_close(connection.capture), "adt.gap == \"capture-loss\" || adt.violation",
           "frame.number adt.event.value adt.iu adt.violation", "8|7|0x00,0x21|\n");
}

static void
test_loss_shown_by_fin(void)
{
    net_connection_t connection = connected();

    log_in(&connection);
    connection.received[NET_SERVER] = connection.next[NET_CLIENT] += 11;
    net_close(&connection, NET_SERVER, NET_FIN);
    expect(kit_capture_close(connection.capture), "adt.gap", "frame.number adt.gap adt.event.value",
           "8|capture-loss|11,0\n");
}

static void
test_repeated_segments(void)
{
    net_connection_t connection = connected();

    place_hex(&connection, 0, NOP(0));
    place_hex(&connection, 0, NOP(0));
    place_hex(&connection, 7, "5b 05 10");
    place_hex(&connection, 5, "fa 5d 5b 05 10 00 00 ea 5d"); /* some old bytes, and some new */
    const char *path = kit_capture_close(connection.capture);
    const char *fields = "frame.number adt.exchange_id adt.gap";

    expect(path, "adt", fields, "4|0|\n7|1|\n");
    expect_with(KIT_ARGS("-o", "tcp.analyze_sequence_numbers:FALSE"), path, fields, "4|0|\n7|1|\n");
}

static void
test_reordered_segments(void)
{
    net_connection_t connection = connected();

    place_hex(&connection, 0, NOP(0));
    place_hex(&connection, 14, NOP(2));
    place_hex(&connection, 7, NOP(1));
    place_hex(&connection, 21, NOP(3));
    const char *path = kit_capture_close(connection.capture);
    const char *fields = "frame.number adt.exchange_id iadt.late adt.event.value adt.violation";

    expect(path, "adt", fields, "4|0|||\n5|2||7|\n6|1|1||\n7|3|||\n");
    expect_with(KIT_ARGS("-o", "tcp.reassemble_out_of_order:TRUE"), path, fields,
                "4|0|||\n6|1,2|||\n7|3|||\n");
}

/* TCP waits for ever for the segment that would put the others in order. */
static void
test_segments_that_tcp_withholds(void)
{
    net_connection_t connection = connected();

    connection.next[NET_CLIENT] += 7;
    send_hex(&connection, NET_CLIENT, NOP(1));
    send_hex(&connection, NET_SERVER, "");
    send_hex(&connection, NET_CLIENT, NOP(2));
    expect_with(KIT_ARGS("-o", "tcp.reassemble_out_of_order:TRUE"),
                kit_capture_close(connection.capture),
                "frame.number adt.event.value adt.exchange_id", "5|14|\n6||2\n");
}

/* After a reboot, TCP takes the first half of a segment for old bytes. */
static void
test_segment_across_the_old_end(void)
{
    net_connection_t connection = connected();
    net_connection_t rebooted = connection_in(connection.capture, 0);

    send_hex(&connection, NET_CLIENT, NOP(0));
    rebooted.time = ADT_NS_PER_S;
    net_connect(&rebooted);
    send_hex(&rebooted, NET_CLIENT, "5b 05 10 00 00 ea 5d 5b 05 20 00 00 da 5d");
    const char *path = kit_capture_close(connection.capture);
    const char *fields = "adt.link adt.exchange_id adt.gap adt.fault";
    const char *expected = "0|0||\n1|||redundant-connection\n1,1|1,2||\n";

    expect_with(NULL, path, fields, expected);
    expect_with(KIT_ARGS("-2", "-o", "tcp.reassemble_out_of_order:TRUE"), path, fields, expected);
}

/* TCP takes the only segment for a retransmission, and it lies behind destination options. */
static void
test_extension_header(void)
{
#define HEADERS(length)                                                                            \
    "60000000 " length " 3c 40 20010db8000000000000000000000001 20010db8000000000000000000000002"  \
    "06 00 010400000000 c000 1049"
    kit_capture_t *capture = kit_capture_new("options.pcap", NET_LINK_TYPE);
    g_autoptr(GByteArray) empty = kit_hex(HEADERS("001c") "00000107 00000500 5010 ffff 00000000");
    g_autoptr(GByteArray) full =
        kit_hex(HEADERS("0023") "00000100 00000500 5010 ffff 00000000" POLL);
#undef HEADERS

    kit_capture_packet(capture, 0, empty->data, empty->len);
    kit_capture_packet(capture, ADT_NS_PER_S, full->data, full->len);
    expect(kit_capture_close(capture), "adt", "frame.number adt.iu", "2|0x20\n");
}

static void
test_only_headers_captured(void)
{
    net_connection_t connection = connected();
    const char *snapped = kit_path("headers.pcap");

    send_hex(&connection, NET_CLIENT, LOGIN);
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("editcap", "-s", "40", kit_capture_close(connection.capture), snapped), NULL);

    g_assert_cmpint(result.status, ==, 0);
    expect(snapped, "adt || _ws.malformed", "adt.gap adt.event.value", "capture-loss|15\n");
}

static void
test_snap_length(void)
{
    net_connection_t connection = connected();
    const char *snapped = kit_path("snapped.pcap");

    send_hex(&connection, NET_CLIENT, LOGIN ACK);
    send_hex(&connection, NET_SERVER, ACK ACK);
    send_hex(&connection, NET_CLIENT, NOP(1));
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("editcap", "-s", "47", kit_capture_close(connection.capture), snapped), NULL);

    g_assert_cmpint(result.status, ==, 0);
    expect(snapped, "adt || _ws.short || _ws.malformed",
           "adt.type adt.damage adt.login.major adt.event.value adt.fault _ws.short",
           "2|0x0040|3|||\n0|0x0000||7||\n5|0x0000||||\n");
}

/* A connection that ends, or is replaced, takes its session's exchanges with it (7.6). */
static void
test_end_of_connection(void)
{
    kit_capture_t *capture = kit_capture_new("end.pcap", NET_LINK_TYPE);

    for (unsigned way = 0; way < 3; way++) {
        net_connection_t connection = connection_in(capture, way);

        net_connect(&connection);
        log_in(&connection);
        send_hex(&connection, NET_CLIENT, POLL);
        if (way == 0) {
            net_close(&connection, NET_SERVER, NET_FIN);
        } else if (way == 1) {
            send_hex(&connection, NET_SERVER, "5b 00");
            net_close(&connection, NET_SERVER, NET_RST);
        } else {
            connection.ends[NET_CLIENT].port++;
            net_connect(&connection);
        }
    }
    expect(kit_capture_close(capture), "adt.event",
           "frame.number adt.link adt.event adt.damage adt.fault adt.exchange.outcome",
           "9|0|7||connection-lost|aborted-by-logout\n"
           "19|1,1|7|0x0040|connection-lost|aborted-by-logout\n"
           "29|3|6||redundant-connection|aborted-by-logout\n");
}

/* A SYN is reset; one is repeated, and at last answered; and the same ports are used anew. */
static void
test_failed_and_repeated_connections(void)
{
    kit_capture_t *capture = kit_capture_new("refused.pcap", NET_LINK_TYPE);
    net_connection_t reset = connection_in(capture, 0);
    net_connection_t slow = connection_in(capture, 1);

    net_segment(&reset, NET_CLIENT, reset.next[NET_CLIENT] - 1, NET_SYN, NULL, 0);
    net_close(&reset, NET_SERVER, NET_RST);
    for (int second = 0; second < 4; second++) {
        slow.time = second * ADT_NS_PER_S;
        net_segment(&slow, NET_CLIENT, slow.next[NET_CLIENT] - 1, NET_SYN, NULL, 0);
    }
    for (int turn = 0; turn < 2; turn++) {
        net_connect(&slow);
        send_hex(&slow, NET_CLIENT, NOP(0));
        send_hex(&slow, NET_SERVER, ACK);
        net_close(&slow, NET_SERVER, NET_RST);
        slow.next[NET_CLIENT] = slow.received[NET_SERVER] = 90000;
    }
    expect(kit_capture_close(capture), "adt", "frame.number adt.link adt.fault",
           "2|0|connection-refused\n5|1|connection-refused\n10|2|\n11|2|\n16|3|\n17|3|\n");
}

static void
test_decode_as(void)
{
    net_connection_t connection = connection_in(kit_capture_new("other.pcap", NET_LINK_TYPE), 0);

    connection.ends[NET_SERVER].port = 50001;
    net_connect(&connection);
    place_hex(&connection, 7, NOP(1));
    place_hex(&connection, 0, NOP(0));
    const char *path = kit_capture_close(connection.capture);

    expect_with(NULL, path, "frame.number", "");
    expect_with(KIT_ARGS("-d", "tcp.port==50001,iadt"), path, "adt.exchange_id", "1\n0\n");
}

/* Wireshark bounds the items in a tree and the layers in a packet. */
static void
test_crowded_segment(void)
{
    enum {
        SIZE = 60000
    };
    net_connection_t connection = connected();
    static uint8_t starts[SIZE];

    memset(starts, ADT_SOF, SIZE);
    net_send(&connection, NET_CLIENT, starts, SIZE);
    send_hex(&connection, NET_CLIENT, NOP(1));
    expect_with(NULL, kit_capture_close(connection.capture), "iadt.not_shown adt.iu _ws.malformed",
                "49999||\n|0x05|\n");
}

/* A read filter makes Wireshark give one number to several packets. */
static void
test_read_filter(void)
{
    net_connection_t connection = connected();

    for (size_t id = 0; id < G_N_ELEMENTS(nops); id++) {
        send_hex(&connection, NET_CLIENT, NOP(id));
    }
    expect_with(KIT_ARGS("-2", "-R", "adt.exchange_id in {1, 3}"),
                kit_capture_close(connection.capture), "frame.number adt.exchange_id adt.exchange",
                "1|1|1\n2|3|3\n");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_set_nonfatal_assertions();
    g_test_add_func("/iadt/split-anywhere", test_split_anywhere);
    g_test_add_func("/iadt/starts-mid-frame", test_starts_mid_frame);
    g_test_add_func("/iadt/lost-segment", test_lost_segment);
    g_test_add_func("/iadt/loss-shown-by-acknowledgement", test_loss_shown_by_acknowledgement);
    g_test_add_func("/iadt/loss-shown-by-fin", test_loss_shown_by_fin);
    g_test_add_func("/iadt/repeated-segments", test_repeated_segments);
    g_test_add_func("/iadt/reordered-segments", test_reordered_segments);
    g_test_add_func("/iadt/segments-that-tcp-withholds", test_segments_that_tcp_withholds);
    g_test_add_func("/iadt/segment-across-the-old-end", test_segment_across_the_old_end);
    g_test_add_func("/iadt/extension-header", test_extension_header);
    g_test_add_func("/iadt/only-headers-captured", test_only_headers_captured);
    g_test_add_func("/iadt/snap-length", test_snap_length);
    g_test_add_func("/iadt/end-of-connection", test_end_of_connection);
    g_test_add_func("/iadt/failed-and-repeated-connections", test_failed_and_repeated_connections);
    g_test_add_func("/iadt/decode-as", test_decode_as);
    g_test_add_func("/iadt/crowded-segment", test_crowded_segment);
    g_test_add_func("/iadt/read-filter", test_read_filter);
    return g_test_run();
}
