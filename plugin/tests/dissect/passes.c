/* One pass, two passes and frames visited in any order all say the same, damaged captures included.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "dissect/mutation.h"
#include "kit/kit.h"

#define FINDINGS                                                                                   \
    "adt.finding.rule adt.finding.by adt.finding.message adt.incident adt.incident.kind"

static const char *capture;

static void
assert_same_lines(const char *one, const char *other)
{
    g_auto(GStrv) lines = g_strsplit(one, "\n", -1);
    g_auto(GStrv) others = g_strsplit(other, "\n", -1);

    for (size_t i = 0; lines[i] != NULL; i++) {
        g_assert_cmpstr(lines[i], ==, others[i]);
    }
    g_assert_cmpuint(g_strv_length(lines), ==, g_strv_length(others));
}

static void
test_two_passes(void)
{
    const char *fields =
        "frame.number _ws.col.Source _ws.col.Protocol _ws.col.Info adt.link adt.sender adt.damage "
        "adt.ack_for adt.ack_time adt.exchange adt.request_in adt.response_time adt.duplicate "
        "adt.exchange.outcome adt.recovery adt.recovery.cause adt.recovery.outcome "
        "adt.recovery.time adt.retransmission_of adt.drive.state iadt.length " FINDINGS;
    g_autofree char *one = kit_fields(capture, "adt || iadt", fields, NULL);
    g_autofree char *two = kit_fields(capture, "adt || iadt", fields, KIT_ARGS("-2"));

    g_assert_nonnull(strstr(one, "corrupt-frame"));
    g_assert_nonnull(strstr(one, "|breach\n"));
    assert_same_lines(one, two);
}

/* The tree is built in part for a filter, and in full for fields. */
static void
test_filters_see_every_field(void)
{
    static const char *const fields[] = {"adt.drive.expected", "adt.checksum.status",
                                         "adt.kind",           "adt.damage",
                                         "iadt.fragment",      "adt.record.link"};

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autofree char *lean = kit_tshark(capture, KIT_ARGS("-Y", fields[i]));
        g_autofree char *full = kit_fields(capture, fields[i], "frame.number", NULL);
        g_auto(GStrv) lines = g_strsplit(lean, "\n", -1);
        g_auto(GStrv) others = g_strsplit(full, "\n", -1);

        g_assert_cmpuint(g_strv_length(others), >, 10);
        g_assert_cmpuint(g_strv_length(lines), ==, g_strv_length(others));
    }
}

/* The values of a field in sharkd's tree of one packet, as tshark would print them. */
static void
append_values(GString *line, const char *reply, const char *field)
{
    g_autofree char *key = g_strdup_printf("\"f\":\"%s == ", field);
    const char *separator = "";

    g_string_append_c(line, '|');
    for (const char *at = strstr(reply, key); at != NULL; at = strstr(at, key)) {
        at += strlen(key);
        at += strspn(at, "\\\"");
        g_string_append_printf(line, "%s%.*s", separator, (int)strcspn(at, "\\\""), at);
        separator = ",";
    }
}

static void
test_random_order(void)
{
    const char *names = "adt.gap adt.fault adt.violation adt.exchange adt.ack_for adt.recovery "
                        "adt.incident adt.incident.kind";
    g_autofree char *all_names = g_strconcat("frame.number ", names, NULL);
    g_autofree char *in_order = kit_fields(capture, NULL, all_names, NULL);
    g_auto(GStrv) expected = g_strsplit(g_strchomp(in_order), "\n", -1);
    g_auto(GStrv) fields = g_strsplit(names, " ", -1);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autoptr(GString) requests = g_string_new(NULL);
    const guint count = g_strv_length(expected);
    guint *order = g_new0(guint, count);

    for (guint i = 0; i < count; i++) {
        const int other = g_rand_int_range(random, 0, (int)i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    g_string_printf(requests,
                    "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"load\","
                    "\"params\":{\"file\":\"%s\"}}\n",
                    capture);
    for (guint i = 0; i < count; i++) {
        g_string_append_printf(requests,
                               "{\"jsonrpc\":\"2.0\",\"id\":2,\"method\":\"frame\","
                               "\"params\":{\"frame\":%u,\"proto\":true}}\n",
                               order[i] + 1);
    }
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_SHARKD, "-"), requests->str);
    guint visited = 0;

    g_assert_cmpint(result.status, ==, 0);
    for (char *reply = strtok(result.out, "\n"); reply != NULL; reply = strtok(NULL, "\n")) {
        if (strstr(reply, "\"tree\"") != NULL) {
            g_autoptr(GString) line = g_string_new(NULL);

            g_string_printf(line, "%u", order[visited] + 1);
            for (char **field = fields; *field != NULL; field++) {
                append_values(line, reply, *field);
            }
            g_assert_cmpstr(line->str, ==, expected[order[visited++]]);
        }
    }
    g_assert_cmpuint(visited, ==, count);
    g_free(order);
}

/* adtcheck has the plugin decode and keep nothing, and must find the same for all that. Only it
 * knows where the capture ends, and puts what is then unfinished at the last packet. */
static void
test_adtcheck_finds_the_same(void)
{
    /* From tshark's fields: each finding, each link's frames, and where each breach last shows. */
    static const char from_fields[] =
        "map(._source.layers) |"
        "(.[] | .[\"frame.number\"][0] as $frame | [.[\"adt.finding.\" + (\"link\", \"rule\", "
        "\"by\", \"message\")] // []] | transpose[] | [$frame] + . | join(\" \")),"
        "([.[] | [.[\"adt.link\", \"adt.kind\"] // []] | transpose[]] | group_by(.[0] | "
        "tonumber)[] |"
        " \"\\(.[0][0]): \\(map(select(.[1] == \"1\")) | length)\"),"
        "([.[] | .[\"frame.number\"][0] as $frame | [.[\"adt.incident\", \"adt.incident.kind\"] // "
        "[]] |"
        " transpose[] | select(.[1] == \"breach\") | [.[0], ($frame | tonumber)]] |"
        " group_by(.[0]) | map(.[-1][1]) | sort[])";
    static const char from_report[] =
        ".captures[0] | [.findings[] | select(.frame == $last)] as $unfinished |"
        "(.findings[] | select(.frame != $last) | [.frame, .link // -1, .rule, {automation: 1, "
        "drive: 2}[.by // \"\"] // 0,"
        " .message] | map(tostring) | join(\" \")),"
        "(.links[] | select(.link) | .link as $link | \"\\(.link): \\(.frames - ($unfinished |"
        " map(select(.link == $link and .rule == \"partial-frame\")) | length))\"),"
        "([.incidents[] | select(.kind == \"breach\") | .last_frame] | sort[])";
    g_autofree char *fields = kit_tshark(
        capture, KIT_ARGS("-Tjson", "-eframe.number", "-eadt.link", "-eadt.kind",
                          "-eadt.finding.link", "-eadt.finding.rule", "-eadt.finding.by",
                          "-eadt.finding.message", "-eadt.incident", "-eadt.incident.kind"));
    g_auto(kit_result_t) report =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--json", "--tshark", KIT_TSHARK, capture), NULL);
    g_auto(kit_result_t) shown = kit_run(KIT_ARGS("jq", "-r", from_fields), fields);
    g_auto(kit_result_t) last = kit_run(KIT_ARGS("jq", "length"), fields);
    g_auto(kit_result_t) reported =
        kit_run(KIT_ARGS("jq", "-r", "--argjson", "last", last.out, from_report), report.out);

    g_assert_cmpstr(shown.err, ==, "");
    g_assert_cmpstr(reported.err, ==, "");
    g_assert_nonnull(strstr(shown.out, " -1 discovery-length "));
    assert_same_lines(shown.out, reported.out);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    capture = mutate_scenarios(7, 5);
    g_test_add_func("/passes/two-passes", test_two_passes);
    g_test_add_func("/passes/filters-see-every-field", test_filters_see_every_field);
    g_test_add_func("/passes/random-order", test_random_order);
    g_test_add_func("/passes/adtcheck-finds-the-same", test_adtcheck_finds_the_same);
    return g_test_run();
}
