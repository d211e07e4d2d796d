/* adtdump redact and --redact, judged by the real tshark and adtcheck.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <string.h>

#include "core/rig.h"
#include "dissect/net.h"
#include "sim/sim.h"

#define REDACT(...) KIT_ARGS(KIT_ADTDUMP, "redact", __VA_ARGS__)
#define SECRET_LINE                                                                                \
    "CLIENT_RANDOM 5ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2 00"

enum {
    KEY_SIZE = 32,
    KEYS = 3,
};

static uint8_t key[KEY_SIZE];

static bool
file_has(const char *path, const void *bytes, size_t length)
{
    g_autofree char *whole = NULL;
    size_t size = 0;
    bool found = false;

    g_assert_true(g_file_get_contents(path, &whole, &size, NULL));
    for (size_t at = 0; at + length <= size; at++) {
        found |= memcmp(whole + at, bytes, length) == 0;
    }
    return found;
}

static bool
holds_key(const char *path)
{
    uint8_t wire[ADT_WIRE_SIZE(KEY_SIZE)];
    const size_t stuffed = adt_frame_to_wire(key, sizeof key, wire) - 2;
    bool found = false;

    for (size_t at = 0; at + 4 <= stuffed; at++) {
        found |= file_has(path, wire + 1 + at, 4) ||
                 (at + 4 <= sizeof key && file_has(path, key + at, 4));
    }
    return found;
}

/* On a serial link, the first key is lost and the second is corrupt, so both are sent again. */
static sim_t *
simulate(uint32_t baud, bool has_keys)
{
    sim_config_t config = sim_config_default();

    config.baud = baud;
    config.workload = SIM_WORKLOAD_POLLING;
    config.duration = SIM_MS(5000);
    config.script[0] = (sim_step_t){SIM_MS(500), ADT_ROLE_AUTOMATION, .action = SIM_DO_INQUIRY};
    for (size_t i = 1; i <= KEYS; i++) {
        config.script[i] = (sim_step_t){SIM_MS(1000) * (int64_t)i, ADT_ROLE_AUTOMATION,
                                        has_keys ? SIM_DO_SET_KEY : SIM_DO_WRITE_BUFFER, KEY_SIZE};
    }
    if (baud != 0) {
        config.faults[0] = (sim_fault_t){SIM_FAULT_DROP, ADT_ROLE_AUTOMATION, .iu = ADT_IU_DATA};
        config.faults[1] = (sim_fault_t){SIM_FAULT_CORRUPT, ADT_ROLE_AUTOMATION, ADT_IU_DATA,
                                         .after = SIM_MS(2000)};
    }
    return sim_new(&config);
}

static const char *
serial_capture(const char *name, bool has_keys)
{
    kit_capture_t *capture = kit_capture_new(name, ADT_RECORD_LINK_TYPE);
    g_autoptr(sim_t) sim = simulate(115200, has_keys);

    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) {
        const bool is_corrupt = frame->fate == SIM_FATE_CORRUPTED;

        kit_capture_wire(capture, frame->time,
                         &(adt_record_t){.sender = frame->sender, .link = 7, .baud = frame->baud},
                         is_corrupt ? frame->heard : frame->wire,
                         is_corrupt ? frame->heard_length : frame->length);
    }
    return kit_capture_close(capture);
}

static char *
succeed(const char *const *argv, const char *input)
{
    g_auto(kit_result_t) result = kit_run(argv, input);

    g_assert_cmpstr(result.status == 0 ? "" : result.err, ==, "");
    return g_steal_pointer(&result.out);
}

static char *
judged(const char *capture, const char *program)
{
    g_auto(kit_result_t) check =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, "--json", capture), NULL);
    g_autofree char *whole = g_strconcat(".captures[0] | ", program, NULL);

    return succeed(KIT_ARGS("jq", "-c", whole), check.out);
}

static void
assert_same_text(char *one, char *other)
{
    g_assert_cmpstr(one, !=, "");
    g_assert_cmpstr(one, ==, other);
    g_free(one);
    g_free(other);
}

static void
assert_fields(const char *capture, const char *filter, const char *fields, const char *expected)
{
    g_autofree char *actual = kit_fields(capture, filter, fields, KIT_ARGS("-oadc.show_keys:TRUE"));

    g_assert_cmpstr(actual, ==, expected);
}

static const char *
redact(const char *capture, const char *name, const char *option)
{
    g_free(succeed(REDACT(capture, "-w", kit_path(name), option), NULL));
    return kit_path(name);
}

static void
test_serial(void)
{
    static const char fields[] =
        "frame.number frame.time_epoch frame.len adt.record.link adt.iu adt.fault "
        "adt.retransmission_of adc.encryption.kad.data adc.key.length scsi.inquiry.vendor_id";
    static const char same[] = "del(.file, .key)";
    const char *capture = serial_capture("serial.pcap", true);
    const char *copy = redact(capture, "serial-copy.pcap", NULL);
    g_auto(kit_result_t) warned =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, capture), NULL);
    g_auto(kit_result_t) silent =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, copy), NULL);

    g_assert_true(holds_key(capture));
    g_assert_false(holds_key(copy));
    g_assert_nonnull(strstr(warned.err, "holds an encryption key"));
    g_assert_nonnull(strstr(warned.err, "adtdump redact"));
    g_assert_cmpint(warned.status, ==, 0);
    g_assert_cmpstr(silent.err, ==, "");
    assert_same_text(judged(capture, ".key"), g_strdup("\"present\"\n"));
    assert_same_text(judged(capture, same), judged(copy, same));
    assert_same_text(kit_fields(capture, "adt.damage != 0", "frame.number adt.damage", NULL),
                     kit_fields(copy, "adt.damage != 0", "frame.number adt.damage", NULL));
    assert_same_text(kit_fields(capture, "adt.damage == 0", fields, NULL),
                     kit_fields(copy, "adt.damage == 0", fields, NULL));
    assert_fields(copy,
                  "adc.key.present || adc.key.possible || adc.key.value matches \"[^\\\\x00]\"",
                  "frame.number", "");

    g_autofree char *note = kit_fields(copy, "adt.event == 9", "adt.event.text", NULL);
    g_assert_true(g_pattern_match_simple(
        "redacted: set to zero 128 bytes of keys in 4 records, and * that may hold keys in 1 *",
        note));
    assert_same_text(judged(redact(copy, "again.pcap", NULL), same), judged(capture, same));
}

static void
test_nothing_to_remove(void)
{
    const char *capture = serial_capture("plain.pcap", false);
    g_autoptr(GPtrArray) before = rig_records(capture, false);
    g_autoptr(GPtrArray) after = rig_records(redact(capture, "plain-copy.pcap", NULL), false);

    g_assert_cmpuint(after->len, ==, before->len + 1);
    for (guint i = 0; i < before->len; i++) {
        const rig_record_t *one = before->pdata[i];
        const rig_record_t *other = after->pdata[i];

        g_assert_cmpint(one->time, ==, other->time);
        g_assert_cmpuint(one->header.flags, ==, other->header.flags);
        g_assert_cmpmem(one->body, one->length, other->body, other->length);
    }
    assert_fields(kit_path("plain-copy.pcap"), "adt.kind == 3", "adt.event.text",
                  "redacted: found nothing to remove\n");
}

static void
test_payloads(void)
{
    static const char same[] = "[.findings[] | [.frame, .rule]], .incidents, .links";
    const char *capture = serial_capture("payloads.pcap", true);
    const char *copy = redact(capture, "payloads-copy.pcap", "--payloads");

    g_assert_true(file_has(capture, "EXAMPLE", strlen("EXAMPLE")));
    g_assert_false(file_has(copy, "EXAMPLE", strlen("EXAMPLE")) ||
                   file_has(copy, "NAME", strlen("NAME")) || holds_key(copy));
    assert_same_text(judged(capture, same), judged(copy, same));
    assert_fields(copy, "scsi.inquiry.devtype || adc.data matches \"[^\\\\x00]\"", "frame.number",
                  "");
    assert_fields(copy, "adc.data.problem == 6", "adc.command", "INQUIRY\n");
}

static const char *
hand_made(const char *name, const char *const *frames)
{
    kit_capture_t *capture = kit_capture_new(name, ADT_RECORD_LINK_TYPE);

    for (size_t i = 0; frames[i] != NULL; i++) {
        g_autoptr(GByteArray) frame = kit_hex(frames[i] + 1);
        const uint8_t checksum = adt_checksum(frame->data, frame->len);

        g_byte_array_append(frame, &checksum, 1);
        kit_capture_record(capture, SIM_MS(10) * (int64_t)i,
                           &(adt_record_t){ADT_RECORD_FRAME, .sender = frames[i][0] == 'A'
                                                                           ? ADT_ROLE_AUTOMATION
                                                                           : ADT_ROLE_DRIVE},
                           frame->data, frame->len);
    }
    return kit_capture_close(capture);
}

static void
test_vendor_payloads(void)
{
    const char *capture =
        hand_made("vendor.pcap", KIT_ARGS("A 31 11 0004 01020304", "D 00 11 0000"));

    assert_fields(redact(capture, "v1.pcap", NULL), "adt.payload", "adt.payload", "01020304\n");
    assert_fields(redact(capture, "v2.pcap", "--payloads"),
                  "adt.checksum.status == 1 && adt.payload", "adt.payload", "00000000\n");
}

/* A port that wipes its key once it is sent, and then has to send it again. */
static void
test_changed_retransmission(void)
{
#define PAGE(key)                                                                                  \
    "A 13 12 002c 00000000 00000024 0010 0020 40 00 02 02 01 00 00 00 000000000000 0010" key
    static const char first[] = PAGE("a1a2a3a4a5a6a7a8a9aaabacadaeafb0");
    static const char again[] = PAGE("00000000000000000000000000000000");
    static const char rules[] = "[.findings[] | [.frame, .rule, .by]]";
    const char *capture = hand_made(
        "changed.pcap",
        KIT_ARGS("A 10 11 0018 0000 0000 b5 20 0010 0000 00000024 000000000000 00000000",
                 "D 00 11 0000", "D 12 11 0008 00000000 00000024", "A 00 11 0000", first,
                 "D 01 12 0001 82", "A 06 02 0000", "D 07 02 0000", again, "D 00 12 0000"));
    g_autofree char *found = judged(capture, rules);

    g_assert_nonnull(strstr(found, "[9,\"retransmission-changed\",\"automation\"]"));
    assert_same_text(g_steal_pointer(&found), judged(redact(capture, "c.pcap", NULL), rules));
}

/* Each frame goes in segments of five bytes, and a mirror port shows each twice. Beside it there is
 * a discovery message that breaks 6.5.3, and the key in other traffic and on the TLS port. */
static const char *
tcp_capture(const char *name, uint16_t port)
{
    kit_capture_t *capture = kit_capture_new(name, NET_LINK_TYPE);
    net_connection_t link = {capture, .ends = {{"192.0.2.1", 50000}, {"192.0.2.2", port}}};
    g_autoptr(GByteArray) discovery = kit_hex("69414454 00 00 0008 60 80 0000 00000000");
    g_autoptr(sim_t) sim = simulate(0, true);

    net_datagram(capture, 0, &(net_end_t){"192.0.2.2", ADT_DISCOVERY_PORT},
                 &(net_end_t){"224.0.0.1", ADT_DISCOVERY_PORT}, discovery);
    for (size_t i = 0; i < 2; i++) {
        net_connection_t other = {
            capture, .ends = {{"192.0.2.3", 50000}, {"192.0.2.2", i == 0 ? 80 : ADT_TLS_PORT}}};

        net_send(&other, NET_CLIENT, key, sizeof key);
    }
    net_connect(&link);
    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) {
        const int side = frame->sender == ADT_ROLE_DRIVE ? NET_SERVER : NET_CLIENT;

        link.time = frame->time;
        for (size_t at = 0; at < frame->length; at += 5) {
            net_connection_t mirror = link;

            net_send(&link, side, frame->wire + at, MIN(5, frame->length - at));
            net_send(&mirror, side, frame->wire + at, MIN(5, frame->length - at));
        }
    }
    return kit_capture_close(capture);
}

static void
test_tcp(void)
{
    static const char same[] = "[.findings[] | [.link, .rule, .by, .message]], .links, .verdict";
    g_autofree char *secrets = g_strconcat("tls,", kit_write("keys.log", SECRET_LINE "\n"), NULL);
    const char *capture = kit_path("tcp.pcapng");

    g_free(succeed(KIT_ARGS("editcap", "--inject-secrets", secrets, "-a", "1:a comment",
                            tcp_capture("tcp.pcap", ADT_TCP_PORT), capture),
                   NULL));

    const char *copy = redact(capture, "tcp-copy.pcap", NULL);
    g_autofree char *note = kit_fields(copy, "adt.event == 9", "adt.event.text", NULL);
    g_autofree char *found = judged(capture, same);

    g_assert_true(holds_key(capture) && file_has(capture, "5ec2e7", strlen("5ec2e7")));
    g_assert_false(holds_key(copy) || file_has(copy, "5ec2e7", strlen("5ec2e7")) ||
                   file_has(copy, "comment", strlen("comment")));
    g_assert_true(
        g_pattern_match_simple("redacted: set to zero 96 bytes of keys in *; left out 1 "
                               "packet of iADT in TLS; left out 1 packet of other traffic\n",
                               note));
    g_assert_nonnull(strstr(found, "discovery-address"));
    assert_same_text(g_strdup(found), judged(copy, same));
    assert_same_text(g_strdup(found), judged(redact(copy, "tcp-again.pcap", NULL), same));
    assert_same_text(kit_fields(capture, "adt.kind == 1", "frame.time_epoch adt.iu", NULL),
                     kit_fields(copy, "adt.kind == 1", "frame.time_epoch adt.iu", NULL));
}

/* The capture begins within a key, and has two parts of it, each with a hole behind it. */
static void
test_scraps_of_a_key(void)
{
    kit_capture_t *capture = kit_capture_new("scraps.pcap", NET_LINK_TYPE);
    net_connection_t link = {capture, .ends = {{"192.0.2.1", 50000}, {"192.0.2.2", ADT_TCP_PORT}}};
    g_autoptr(GByteArray) poll = kit_hex(RIG_POLL);

    for (size_t at = 0; at <= 8; at += 8) {
        net_send(&link, NET_CLIENT, key + at, 6);
        link.next[NET_CLIENT] += 2;
    }
    net_send(&link, NET_CLIENT, poll->data, poll->len);

    const char *original = kit_capture_close(capture);
    const char *copy = redact(original, "scraps-copy.pcap", NULL);

    g_assert_true(holds_key(original));
    g_assert_false(holds_key(copy));
    assert_fields(copy, "adt.kind == 2 && frame.number > 2", "adt.gap adt.fault",
                  "partial-frame|\n");
}

static void
test_merged_and_snapped(void)
{
    static const char same[] = ".findings, .links";
    const char *one = serial_capture("one.pcap", true);
    const char *both = kit_path("both.pcapng");
    const char *snapped = kit_path("snapped.pcap");

    g_free(succeed(KIT_ARGS("mergecap", "-I", "none", "-w", both, one, one), NULL));
    g_free(succeed(KIT_ARGS("editcap", "-F", "nsecpcap", "-s", "75", one, snapped), NULL));
    g_assert_true(holds_key(snapped));
    for (size_t i = 0; i < 2; i++) {
        const char *capture = i == 0 ? both : snapped;
        const char *copy = redact(capture, "copy.pcap", NULL);

        g_assert_false(holds_key(copy));
        assert_same_text(judged(capture, same), judged(copy, same));
    }
}

static void
test_refusals(void)
{
    static const char *const strange[] = {
        "02 01 01 00 00000000 00000000 0000 0000 e7e7e7e7",                   /* the version */
        "01 09 01 00 00000000 00000000 0000 0000 e7e7e7e7",                   /* the kind */
        "01 03 01 00 00000000 00000000 0000 0000 0063 0000 0000000000000000", /* the event */
        "01 01 01",
    };
    static const char plain[] = KIT_SOURCE_DIR "/test-captures/iadt/capture.pcap";
    static const char in_tls[] = KIT_SOURCE_DIR "/test-captures/iadt-tls-1.3/capture.pcap";
    const char *old = kit_write("old.pcap", "as it was");

    for (size_t i = 0; i < G_N_ELEMENTS(strange); i++) {
        kit_capture_t *capture = kit_capture_new("strange.pcap", ADT_RECORD_LINK_TYPE);
        g_autofree char *hex = g_strconcat("000c0004 61647400 00000000", strange[i], NULL);
        g_autoptr(GByteArray) packet = kit_hex(hex);

        kit_capture_packet(capture, 0, packet->data, packet->len);
        rig_assert_fails(REDACT(kit_capture_close(capture), "-w", old), 1, "safe: packet 1 is cut");
    }
    rig_assert_fails(REDACT(in_tls, "-w", old), 1, "its iADT is in TLS");
    rig_assert_fails(REDACT(kit_write("text", "no capture at all, but text"), "-w", old), 1,
                     "pcap or pcapng");
    rig_assert_fails(REDACT(old, "-w", old), 2, "would overwrite the input");
    rig_assert_fails(REDACT(plain, "--port=5000", "-w", old), 1, "give --port");
    g_assert_true(file_has(old, "as it was", strlen("as it was")));
    g_assert_false(
        holds_key(redact(tcp_capture("port.pcap", 5000), "port-copy.pcap", "--port=5000")));
}

static void
test_live(const void *option)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autoptr(sim_t) sim = simulate(115200, true);
    rig_run_t run = rig_start(KIT_ARGS(KIT_ADTDUMP, "serial", "--automation", library.path,
                                       "--drive", drive.path, option));

    for (const sim_frame_t *frame; (frame = sim_next(sim)) != NULL;) {
        if (frame->exchange != NULL && frame->exchange->opcode == 0xb5) {
            rig_send(frame->sender == ADT_ROLE_DRIVE ? &drive : &library, frame->wire,
                     frame->length);
        }
    }
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
    g_assert_true(file_has(run.capture, "NAME", strlen("NAME")));
    g_assert_cmpint(holds_key(run.capture), ==, strcmp(option, "--redact") != 0);
    g_assert_cmpint(file_has(run.capture, "redacted", strlen("redacted")), ==,
                    strcmp(option, "--redact") == 0);
}

static void
test_in_wireshark(void)
{
    const char *capture = kit_path("extcap.pcapng");
    g_autofree char *input =
        g_strconcat("extcap.adt_net.read:", tcp_capture("input.pcap", ADT_TCP_PORT), NULL);

    g_free(succeed(KIT_ARGS(KIT_TSHARK, "-i", "adt-net", "-o", input, "-o",
                            "extcap.adt_net.redact:true", "-w", capture),
                   NULL));
    g_assert_true(file_has(capture, "NAME", strlen("NAME")));
    g_assert_false(holds_key(capture));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (uint32_t i = 0; i < sizeof key; i++) {
        key[i] = sim_key_byte(i);
    }
    g_test_add_func("/redact/serial", test_serial);
    g_test_add_func("/redact/nothing-to-remove", test_nothing_to_remove);
    g_test_add_func("/redact/payloads", test_payloads);
    g_test_add_func("/redact/vendor-payloads", test_vendor_payloads);
    g_test_add_func("/redact/changed-retransmission", test_changed_retransmission);
    g_test_add_func("/redact/tcp", test_tcp);
    g_test_add_func("/redact/scraps-of-a-key", test_scraps_of_a_key);
    g_test_add_func("/redact/merged-and-snapped", test_merged_and_snapped);
    g_test_add_func("/redact/refusals", test_refusals);
    g_test_add_data_func("/live/redacted", "--redact", test_live);
    g_test_add_data_func("/live/exact", "--quiet", test_live);
    g_test_add_func("/live/in-wireshark", test_in_wireshark);
    return g_test_run();
}
