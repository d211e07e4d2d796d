/* adtcheck, with the real tshark. jq and xmllint read its reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <unistd.h>

#include "check/expect.h"
#include "dissect/net.h"

typedef enum {
    WITH_VIOLATION = 1,
    WITH_FAULT = 2,
    WITH_GAP = 4,
} trouble_t;

static void
put_wire(kit_capture_t *capture, uint32_t link, adt_role_t sender, const char *hex)
{
    put_wire_at(capture, ADT_NS_PER_S, link, sender, hex);
}

static void
put_event(kit_capture_t *capture, uint32_t link, adt_event_code_t code, uint16_t detail)
{
    const adt_event_t event = {code, detail, .value = 1};
    uint8_t body[ADT_EVENT_HEADER_SIZE + ADT_ENDPOINTS_SIZE];

    adt_event_encode(&event, body);
    kit_capture_record(capture, ADT_NS_PER_S, &(adt_record_t){ADT_RECORD_EVENT, .link = link}, body,
                       adt_event_size(&event));
}

/* Link 0 is clean. Link 1 has the trouble asked for; its violation is packet 4. */
static const char *
write_capture(const char *name, unsigned trouble)
{
    kit_capture_t *capture = kit_capture_new(name, ADT_RECORD_LINK_TYPE);

    put_wire(capture, 10, ADT_ROLE_AUTOMATION, POLL);
    put_wire(capture, 10, ADT_ROLE_DRIVE, ACK);
    put_wire(capture, 11, ADT_ROLE_AUTOMATION, POLL);
    put_wire(capture, 11, ADT_ROLE_DRIVE, (trouble & WITH_VIOLATION) != 0 ? RESERVED_ACK : ACK);
    if ((trouble & WITH_FAULT) != 0) {
        put_event(capture, 11, ADT_EVENT_LINE_ERROR, ADT_LINE_FRAMING);
    }
    if ((trouble & WITH_GAP) != 0) {
        put_event(capture, 11, ADT_EVENT_DROPPED, ADT_DROP_RECORDS);
    }
    kit_capture_close(capture);
    return name; /* the tests run in the scratch folder */
}

static const char *
write_troubled(const char *name)
{
    return write_capture(name, WITH_VIOLATION | WITH_FAULT | WITH_GAP);
}

static void
test_clean(void)
{
    assert_prints(KIT_ARGS(KIT_ADTCHECK, "--fail-on", "gap", write_capture("clean.pcap", 0)), NULL,
                  "clean.pcap: link 0: 2 frames, 0 violations, 0 faults, 0 gaps\n"
                  "clean.pcap: link 1: 2 frames, 0 violations, 0 faults, 0 gaps\n"
                  "clean.pcap: passed");
}

static void
test_findings(void)
{
    g_auto(kit_result_t) result = CHECK(write_troubled("bad.pcap"));

    g_assert_cmpint(result.status, ==, 1);
    g_assert_cmpstr(result.err, ==, "");
    assert_matches(
        result.out,
        "bad.pcap:4: violation header-reserved-bit: ?*; by Drive (7.3)\n"
        "bad.pcap:5: fault line-error: ?* (4.6.1.3)\n"
        "bad.pcap:6: gap capture-loss: ?*\n"
        "bad.pcap: incident breach of header-reserved-bit (link 1, by Drive, frame 4): ?*\n"
        "bad.pcap: link 0: 2 frames, 0 violations, 0 faults, 0 gaps\n"
        "bad.pcap: link 1: 2 frames, 1 violation (1 by Drive), 1 fault, 1 gap\n"
        "bad.pcap: failed\n");
    g_assert_null(strstr(result.out, "(-)"));
}

static void
test_fail_on(void)
{
    const char *fault = write_capture("fault.pcap", WITH_FAULT);
    const char *gap = write_capture("gap.pcap", WITH_GAP);

    assert_status(CHECK(fault, gap), 0);
    assert_status(CHECK("--fail-on", "fault", fault), 1);
    assert_status(CHECK("--fail-on", "fault", gap), 0);
    assert_status(CHECK("--fail-on", "gap", gap), 1);
    assert_status(CHECK("--fail-on=gap", write_capture("violation.pcap", WITH_VIOLATION)), 1);
}

static void
test_allow(void)
{
    const char *bad = write_troubled("bad.pcap");
    g_auto(kit_result_t) result = CHECK("--fail-on", "gap", "--allow", "line-error,capture-loss",
                                        "--allow", "header-reserved-bit", bad);

    g_assert_cmpint(result.status, ==, 0);
    assert_holds(result.out, "link 1: 2 frames, 0 violations, 0 faults, 0 gaps, 3 allowed\n");
    g_assert_null(strstr(result.out, "line-error"));
    assert_status(CHECK("--allow", "line-error", bad), 1);
}

static void
test_usage(void)
{
    const char *clean = write_capture("clean.pcap", 0);
    g_auto(kit_result_t) rules = CHECK("--list-rules");

    assert_holds(rules.out, "\ncapture-loss ");
    assert_prints(KIT_ARGS(KIT_ADTCHECK, "--version"), NULL, "adtcheck " ADT_VERSION);
    assert_not_judged(CHECK("--allow", "line-eror", clean), "line-eror");
    assert_not_judged(CHECK("--fail-on", "warning", clean), "warning");
    assert_not_judged(CHECK("--unheard-of", clean), "--unheard-of");
    assert_not_judged(CHECK("--json"), "no capture");
    assert_not_judged(CHECK("--summary", "--all", clean), "not both");
    assert_not_judged(CHECK("-o", "adt.revision:02-329", clean), "02-329r2");
}

static void
test_explain(void)
{
    g_auto(kit_result_t) rule = CHECK("--explain", "sense-missing");
    g_auto(kit_result_t) kind = CHECK("--explain", "silence");
    g_auto(kit_result_t) kinds = CHECK("--list-incidents");

    g_assert_cmpint(rule.status, ==, 0);
    assert_holds(rule.out, "8.1.4");
    g_assert_cmpint(kind.status, ==, 0);
    assert_holds(kind.out, "silence");
    assert_holds(kinds.out, "\nlogin-loop\n");
    assert_not_judged(CHECK("--explain", "silense"), "no rule or kind of incident is called");
}

static void
test_unreadable(void)
{
    const char *cut = write_troubled("cut.pcap");
    g_autofree char *bytes = NULL;
    gsize length = 0;

    assert_not_judged(CHECK("absent.pcap"), "absent.pcap");
    assert_not_judged(CHECK(kit_write("text", "no capture\n")), "capture file");
    assert_not_judged(CHECK(kit_write("empty", "")), "empty");

    /* What came before the cut is still reported, and 2 outranks 1 and 0. */
    g_assert_true(g_file_get_contents(cut, &bytes, &length, NULL));
    g_assert_cmpint(truncate(cut, (off_t)length - 1), ==, 0);
    g_auto(kit_result_t) result =
        CHECK(cut, write_troubled("bad.pcap"), write_capture("ok.pcap", 0));
    g_assert_cmpint(result.status, ==, 2);
    assert_holds(result.err, "cut short");
    assert_holds(result.out, "cut.pcap:4: violation");
    assert_holds(result.out, "bad.pcap: failed\n");
    assert_holds(result.out, "ok.pcap: passed\n");
}

static void
test_no_adt(void)
{
    kit_capture_t *garbage = kit_capture_new("garbage.pcap", ADT_RECORD_LINK_TYPE);
    kit_capture_t *events = kit_capture_new("events.pcap", ADT_RECORD_LINK_TYPE);
    kit_capture_t *foreign = kit_capture_new("foreign.pcap", 1);

    /* The second frame's checksum is right, and its length is not. */
    put_wire(garbage, 1, ADT_ROLE_DRIVE, "ff 00 5b 01 02 03 04 05 5d 5b 00 01 00 09 f7 5d 99");
    put_event(events, 1, ADT_EVENT_RATE, ADT_RATE_START);
    kit_capture_packet(foreign, 0, (const uint8_t[60]){0}, 60);

    assert_not_judged(CHECK(kit_capture_close(garbage)), "no ADT");
    assert_not_judged(CHECK(kit_capture_close(events)), "no ADT");
    assert_not_judged(CHECK(kit_capture_close(foreign)), "no ADT");
    assert_not_judged(CHECK(kit_capture_close(kit_capture_new("none.pcap", 1))), "no ADT");
}

/* Config_Request of IBM's LDI. */
static void
test_other_protocol(void)
{
    kit_capture_t *capture = kit_capture_new("ldi.pcap", ADT_RECORD_LINK_TYPE);

    put_wire(capture, 1, ADT_ROLE_DRIVE, "02 00 07 ab ff ff 00 00 00 01 01 b3 03");

    g_auto(kit_result_t) result = CHECK(kit_capture_close(capture));

    g_assert_cmpint(result.status, ==, 2);
    assert_holds(result.out, "IBM LDI");
    g_assert_null(strstr(result.err, "rate"));
}

static void
test_future_record(void)
{
    kit_capture_t *capture = kit_capture_new("future.pcap", ADT_RECORD_LINK_TYPE);

    put_wire(capture, 1, ADT_ROLE_AUTOMATION, POLL);
    kit_capture_record(capture, ADT_NS_PER_S, &(adt_record_t){.kind = 99, .link = 1},
                       (const uint8_t *)"new", 3);
    assert_not_judged(CHECK(kit_capture_close(capture)), "record 2");
}

/* A finding among the frames that the tree has no room for must not go for a pass. */
static void
test_crowded_segment(void)
{
    g_autoptr(GByteArray) first = kit_hex(POLL);
    g_autoptr(GByteArray) last = kit_hex(RESERVED_ACK);
    net_connection_t connection = {
        .capture = kit_capture_new("crowded.pcap", NET_LINK_TYPE),
        .ends = {{"192.0.2.1", 49152}, {"192.0.2.2", ADT_TCP_PORT}},
    };

    for (int i = 0; i < 10000; i++) {
        g_byte_array_append(first, (const uint8_t[]){ADT_SOF}, 1);
    }
    g_byte_array_append(first, last->data, last->len);
    net_connect(&connection);
    net_send(&connection, NET_CLIENT, first->data, first->len);
    assert_not_judged(CHECK(kit_capture_close(connection.capture)), "record 4 holds more frames");
}

static void
test_finding_tshark(void)
{
    const char *clean = write_capture("clean.pcap", 0);
    g_autofree char *folder = g_path_get_dirname(KIT_TSHARK);
    g_autofree char *path = g_strconcat("PATH=", folder, ":", g_getenv("PATH"), NULL);

    assert_status(
        kit_run(KIT_ARGS("env", "-u", "ADTCHECK_TSHARK", path, KIT_ADTCHECK, clean), NULL), 0);
    assert_not_judged(CHECK("--tshark", "./absent", clean), "cannot run tshark");
    assert_not_judged(
        CHECK("--tshark",
              write_program("dies", "#!/bin/sh\n\"$ADTCHECK_TSHARK\" \"$@\"; kill -9 $$\n"), clean),
        "signal 9");
    assert_not_judged(CHECK("--tshark", write_program("babbles", "#!/bin/sh\nexec yes\n"), clean),
                      "unexpected output");
}

/* Scripts stand for a tshark with the plugin of another release, and for one that stops short. */
static void
test_other_plugin(void)
{
    static const struct {
        const char *script;
        const char *reason;
    } cases[] = {
        {"echo '     adt,tree' >&2; [ \"$2\" = help ]", "older than this adtcheck"},
        {"printf 'adtcheck\\t1\\nend\\n'", "another version"},
        {"printf 'adtcheck\\t2\\nlink\\t0\\t2\\nend\\n'", "another version"},
        {"printf 'adtcheck\\t2\\nlink\\t0\\t2\\t2\\n'", "without a report"},
        {"true", "without a report"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *script = g_strconcat("#!/bin/sh\n", cases[i].script, "\n", NULL);

        assert_not_judged(CHECK("--tshark", write_program("other", script), "any.pcap"),
                          cases[i].reason);
    }
}

/* The same script, in a place that has no plugin beside it. */
static void
test_plugin_not_loaded(void)
{
    g_autofree char *script = NULL;

    g_assert_true(g_file_get_contents(KIT_TSHARK, &script, NULL, NULL));
    g_assert_cmpint(g_mkdir_with_parents("bare/with-plugin", 0755), ==, 0);
    assert_not_judged(CHECK("--tshark", write_program("bare/with-plugin/tshark", script),
                            write_capture("clean.pcap", 0)),
                      "plugin is not loaded");
}

static const char *
write_ip_capture(const char *name, const char *hex)
{
    kit_capture_t *capture = kit_capture_new(name, 101);
    g_autoptr(GByteArray) packet = kit_hex(hex);

    kit_capture_packet(capture, 0, packet->data, packet->len);
    kit_capture_close(capture);
    return name;
}

/* One segment to port 5000, with three frames that each have a reserved bit. */
static void
test_tshark_options(void)
{
    const char *tcp = write_ip_capture(
        "tcp.pcap", "4500003d 00004000 40060000 c0000201 c0000202"
                    "c3501388 00000001 00000001 5018ffff 00000000" RESERVED_ACK ACK RESERVED_ACK);
    g_auto(kit_result_t) result =
        CHECK("-d", "tcp.port==5000,iadt", "-o", "adt.revision:adt-3", tcp);

    assert_holds(result.out, "tcp.pcap: link 0: 3 frames, ");
    assert_holds(result.out, "tcp.pcap:1: violation header-reserved-bit");
    g_assert_cmpint(result.status, ==, 1);
    assert_not_judged(CHECK(tcp), "no ADT");
    assert_not_judged(CHECK("-o", "adt.unheard_of:1", tcp), "adt.unheard_of");
}

/* An announcement that does not go to the multicast address of 6.5.3. */
static void
test_discovery(void)
{
    g_auto(kit_result_t) result =
        CHECK(write_ip_capture("udp.pcap", "45000028 00004000 40110000 c0000201 c0000202"
                                           "10491049 00140000 69414454 00000004 60800000"));

    assert_holds(result.out, "udp.pcap:1: violation discovery-address");
    assert_holds(result.out, "udp.pcap: discovery: 1 message, ");
    g_assert_cmpint(result.status, ==, 1);
}

static void
test_pipes(void)
{
    const char *bad = write_troubled("bad.pcap");

    assert_status(kit_run(KIT_ARGS("sh", "-c", "cat \"$1\" | \"$0\" -", KIT_ADTCHECK, bad), NULL),
                  1);
    assert_status(kit_run(KIT_ARGS("bash", "-c", "\"$0\" <(cat \"$1\")", KIT_ADTCHECK, bad), NULL),
                  1);
    assert_not_judged(kit_run(KIT_ARGS("sh", "-c", "\"$0\" \"$1\" >/dev/full", KIT_ADTCHECK,
                                       write_capture("clean.pcap", 0)),
                              NULL),
                      "cannot write");
}

static void
test_reports(void)
{
    g_auto(kit_result_t) result =
        CHECK("--json", "--junit", "report.xml", "--allow", "capture-loss",
              write_troubled("bad.pcap"), "absent.pcap", write_capture("clean.pcap", 0));

    g_assert_cmpint(result.status, ==, 2);
    assert_prints(
        KIT_ARGS("jq", "-c",
                 ".verdict, [.captures[] | .file, .verdict, (.error | type)],"
                 "(.captures[0] | (.findings[] | del(.message) | [.[]]), .links[1])"),
        result.out,
        "\"not-judged\"\n"
        "[\"bad.pcap\",\"failed\",\"null\",\"absent.pcap\",\"not-judged\",\"string\","
        "\"clean.pcap\",\"passed\",\"null\"]\n"
        "[4,1,\"violation\",\"header-reserved-bit\",\"drive\",\"7.3\",false,true]\n"
        "[5,1,\"fault\",\"line-error\",null,\"4.6.1.3\",false,false]\n"
        "[6,1,\"gap\",\"capture-loss\",null,null,true,false]\n"
        "{\"link\":1,\"frames\":2,\"violations\":1,\"faults\":1,\"gaps\":0,\"allowed\":1}");

    assert_xml("concat(sum(//@tests), count(//testcase), sum(//@failures), count(//failure),"
               " sum(//@errors), count(//error))",
               "551111");
    assert_xml("string(//testsuite[@name='bad.pcap']/testcase[failure]/@name)", "link 1");
    assert_xml("starts-with(//failure, 'bad.pcap:4: violation header-reserved-bit: ')", "true");
    assert_xml("string(//testcase[error]/@classname)", "absent.pcap");
}

static void
test_odd_names(void)
{
    const char *marked = write_troubled("-<a&\"b'>]]>\\ %s \xc3\xa9\n\x1b.pcap");
    const char *broken = write_troubled("\xff\xef\xbf\xbf\x01.pcap");
    g_auto(kit_result_t) json =
        CHECK("--json", "--junit", "report.xml", "--", marked, broken, "\xfe<");
    g_auto(kit_result_t) text = CHECK("--", marked);

    g_assert_true(g_utf8_validate(json.out, -1, NULL));
    assert_prints(KIT_ARGS("jq", "-r", ".captures[0].file"), json.out, marked);
    assert_prints(KIT_ARGS("jq", "-r", ".captures[1:][] | .file, .verdict"), json.out,
                  "\\xff\\xef\\xbf\\xbf\\x01.pcap\nfailed\n\\xfe<\nnot-judged");
    assert_xml("string(//testsuite[1]/@name)", "-<a&\"b'>]]>\\ %s \xc3\xa9\\x0a\\x1b.pcap");
    assert_xml("count(//failure)", "2");
    assert_holds(text.out, "\\x0a\\x1b.pcap: failed\n");
}

static void
test_junit_file(void)
{
    const char *clean = write_capture("clean.pcap", 0);

    assert_not_judged(CHECK("--junit", clean, "other.pcap"), "overwrite");
    assert_status(CHECK(clean), 0);
    assert_not_judged(CHECK("--junit", "absent/report.xml", clean), "cannot write");
    assert_status(CHECK("--junit", "/dev/full", clean), 2);
}

/* 101 findings on each of 101 links pass both limits on what the XML quotes. */
static void
test_junit_limits(void)
{
    kit_capture_t *capture = kit_capture_new("many.pcap", ADT_RECORD_LINK_TYPE);

    for (uint32_t link = 0; link < 101; link++) {
        for (int i = 0; i < 101; i++) {
            put_wire(capture, link, ADT_ROLE_AUTOMATION, POLL);
            put_event(capture, link, ADT_EVENT_DROPPED, ADT_DROP_RECORDS);
        }
    }
    assert_status(CHECK("--fail-on", "gap", "--junit", "report.xml", kit_capture_close(capture)),
                  1);
    assert_xml("count(//failure[contains(., '\n1 more not shown')])", "100");
    assert_xml("normalize-space(//testcase[101]/failure)", "101 more not shown");
}

int
main(int argc, char **argv)
{
    expect_init(&argc, &argv);

    g_test_add_func("/check/clean", test_clean);
    g_test_add_func("/check/findings", test_findings);
    g_test_add_func("/check/fail-on", test_fail_on);
    g_test_add_func("/check/allow", test_allow);
    g_test_add_func("/check/usage", test_usage);
    g_test_add_func("/check/explain", test_explain);
    g_test_add_func("/check/other-plugin", test_other_plugin);
    g_test_add_func("/check/unreadable", test_unreadable);
    g_test_add_func("/check/no-adt", test_no_adt);
    g_test_add_func("/check/other-protocol", test_other_protocol);
    g_test_add_func("/check/future-record", test_future_record);
    g_test_add_func("/check/crowded-segment", test_crowded_segment);
    g_test_add_func("/check/finding-tshark", test_finding_tshark);
    g_test_add_func("/check/plugin-not-loaded", test_plugin_not_loaded);
    g_test_add_func("/check/tshark-options", test_tshark_options);
    g_test_add_func("/check/discovery", test_discovery);
    g_test_add_func("/check/pipes", test_pipes);
    g_test_add_func("/check/reports", test_reports);
    g_test_add_func("/check/odd-names", test_odd_names);
    g_test_add_func("/check/junit-file", test_junit_file);
    g_test_add_func("/check/junit-limits", test_junit_limits);
    return g_test_run();
}
