/* Connections that use the same ports again, and copies that only seem to. The plugin and
 * "adtdump net" must find the same links, frames and gaps in each story, and blame nobody.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "dissect/net.h"

#define ACK    "5b 00 00 00 00 ff 5d"
#define LOGIN  "5b 02 00 00 08 00 60 00 83 04 00 00 00 12 5d"
#define ACCEPT "5b 02 00 00 08 80 60 00 83 04 00 00 00 92 5d"
#define NOP    "5b 05 00 00 00 fa 5d"

/* The same login, for a payload of 2048 bytes. */
#define OTHER_LOGIN  "5b 02 00 00 08 00 60 00 83 08 00 00 00 1e 5d"
#define OTHER_ACCEPT "5b 02 00 00 08 80 60 00 83 08 00 00 00 9e 5d"

enum {
    STORY_S = 1000, /* each story has so much of the capture's time */
    CLIENT_START = 70000,
    SERVER_START = 900000,
};

typedef struct {
    const char *name;
    const char *script;
    const char *links; /* the number of frames on each, and '!' if it has the gap capture-loss */
} story_t;

/* 1 2 3  the segments of the handshake       L M  a login, or another: 6 frames in 4 segments
 * N      a NOP and its ACK                   F R  a FIN from each end; the server's reset
 * B      the ends begin again with the numbers that they began with
 * c s    the client's or the server's numbers move a little ahead; C S, far; b, the client's back
 * . -    a pause of 300 ms, or of 10 s       ( )  the capture misses what lies between
 * [ ]    it holds each packet twice          < >  the ends' numbers are saved, and restored
 * x y    the client's NOP, the server's ACK  h t  the client's NOP: its start, its end
 * k      a keep-alive with a byte            a r  the server's empty segment; the client's reset */
static const story_t stories[] = {
    {"after FIN", "123LNF-B123LN", "8 8"},
    {"after a reset", "123LNR-B123LN", "8 8"},
    {"at once after FIN", "123LNFB123LN", "8 8"},
    {"with no close", "123LN-B123LNNN", "8 12"},
    {"within a second", "123LN.B123LN", "8 8"},
    {"three times", "123L-B123L-B123L", "6 6 6"},
    {"to another server number", "123LN-Bs123LN", "8 8"},
    {"at once to another server number", "123LNBS123LN", "8 8"},
    {"with a lower number", "123LN-Bbs123LN", "8 8"},
    {"without SYN", "123LN-B(1)23LN", "8 8"},
    {"without SYN, to another server number", "123LN-BS(1)23LN", "8 8"},
    {"without SYN-ACK", "123LN-B1(2)3LN", "8 8"},
    {"without SYN-ACK, to another server number", "123LN-BS1(2)3LN", "8 8"},
    {"after a start that was missed", "(123)LN-B123LN", "8 8"},
    {"to a server that holds the last", "123LN-<B1>ar.BS123LN", "8 8"},
    {"in the middle of a frame", "123LNh-B123LN", "9 8"},
    {"in the middle of a frame, with new numbers", "123LNh-BCS123LN", "9 8"},

    {"without handshake", "123LN-B(123)LN", "8 8!"},
    {"without handshake, after FIN", "123LNF.B(123)LN", "8 8!"},
    {"without handshake, after a reset", "123LNR.B(123)LN", "8 8!"},
    {"without handshake, at once, with other bytes", "123LNB(123)MN", "8 8!"},
    {"without handshake, to another server number", "123LN-BS(123)LN", "8 8!"},
    {"without handshake, with a lower number", "123LNBbs(123)LN", "8 8!"},
    {"without handshake, with a higher number", "123LN-Bc(123)LN", "8 8!"},
    {"without handshake, far off", "123LNCS(123)LN", "8 8!"},
    {"data after FIN", "123LFcs(123)LN", "6 8!"},
    {"data long after a reset", "123LR-xy", "6 2!"},

    {"data that crosses a reset", "123LRx", "7"},
    {"every packet twice", "[123LNF]", "8"},
    {"a late copy of it all", "123LB123LN", "8"},
    {"a SYN whose answer was lost", "12.....B123LN", "8"},
    {"a SYN-ACK whose answer was lost", "1<23x->23xy", "2"},
    {"a retransmission", "123L<xy->xy", "8"},
    {"a retransmission after FIN", "123L<xyF->x", "8"},
    {"a keep-alive", "123L-k-kN", "8"},

    {"a loss after a reboot", "123LNNNN-B123L(x)xyxy", "14 10!"},
    {"a loss after a missed SYN", "(1)2(3x)xy", "2!"},
    {"a loss before a reboot", "123L(h)t-B123L", "6! 6"},
};

typedef struct {
    net_connection_t connection;
    net_connection_t saved;
    unsigned copies; /* of each packet, in the capture */
} stage_t;

static void
send(stage_t *stage, int side, uint8_t flags, const char *hex)
{
    net_connection_t *connection = &stage->connection;
    g_autoptr(GByteArray) bytes = kit_hex(hex);

    connection->time += ADT_NS_PER_MS;
    for (unsigned copy = 0; copy < stage->copies; copy++) {
        net_segment(connection, side, connection->next[side], flags, bytes->data, bytes->len);
    }
    connection->next[side] += bytes->len + ((flags & (NET_SYN | NET_FIN)) != 0);
    connection->received[!side] = connection->next[side];
}

static void
log_in(stage_t *stage, const char *login, const char *answer)
{
    send(stage, NET_CLIENT, NET_ACK, login);
    send(stage, NET_SERVER, NET_ACK, answer);
    send(stage, NET_CLIENT, NET_ACK, answer);
    send(stage, NET_SERVER, NET_ACK, ACK);
}

/* False if the step sends nothing. */
static bool
act(stage_t *stage, char step)
{
    static const struct {
        char step;
        int side;
        uint8_t flags;
        const char *hex;
    } segments[] = {
        {'1', NET_CLIENT, NET_SYN, ""},
        {'2', NET_SERVER, NET_SYN | NET_ACK, ""},
        {'3', NET_CLIENT, NET_ACK, ""},
        {'a', NET_SERVER, NET_ACK, ""},
        {'N', NET_CLIENT, NET_ACK, NOP},
        {'N', NET_SERVER, NET_ACK, ACK},
        {'x', NET_CLIENT, NET_ACK, NOP},
        {'y', NET_SERVER, NET_ACK, ACK},
        {'F', NET_CLIENT, NET_FIN | NET_ACK, ""},
        {'F', NET_SERVER, NET_FIN | NET_ACK, ""},
        {'R', NET_SERVER, NET_RST | NET_ACK, ""},
        {'r', NET_CLIENT, NET_RST, ""},
        {'t', NET_CLIENT, NET_ACK, "00 00 fa 5d"},
        {'h', NET_CLIENT, NET_ACK, "5b 05 00"},
        {'k', NET_CLIENT, NET_ACK, "00"},
    };
    bool sent = step == 'L' || step == 'M';

    if (sent) {
        log_in(stage, step == 'L' ? LOGIN : OTHER_LOGIN,
               step == 'L' ? ACK ACCEPT : ACK OTHER_ACCEPT);
    }
    stage->connection.next[NET_CLIENT] -= step == 'k';
    for (size_t i = 0; i < G_N_ELEMENTS(segments); i++) {
        if (segments[i].step == step) {
            send(stage, segments[i].side, segments[i].flags, segments[i].hex);
            sent = true;
        }
    }
    return sent;
}

static void
arrange(stage_t *stage, char step)
{
    net_connection_t *connection = &stage->connection;
    uint32_t *next = connection->next;

    if (step == '.' || step == '-') {
        connection->time += (step == '.' ? 300 : 10000) * ADT_NS_PER_MS;
    } else if (strchr("()[]", step) != NULL) {
        stage->copies = step == '(' ? 0 : 1 + (step == '[');
    } else if (step == '<') {
        stage->saved = *connection;
    } else if (step == '>') {
        memcpy(next, stage->saved.next, sizeof connection->next);
    } else if (step == 'B') {
        next[NET_CLIENT] = CLIENT_START;
        next[NET_SERVER] = SERVER_START;
    } else if (step == 'b') {
        next[NET_CLIENT] -= 5000;
    } else {
        g_assert_nonnull(strchr("csCS", step));
        next[g_ascii_tolower(step) == 's'] += g_ascii_islower(step) ? 5000 : 1 << 30;
    }
    connection->received[NET_CLIENT] = next[NET_SERVER];
    connection->received[NET_SERVER] = next[NET_CLIENT];
}

static const char *
write_stories(const story_t *list, size_t count)
{
    kit_capture_t *capture = kit_capture_new("stories.pcap", NET_LINK_TYPE);

    for (size_t i = 0; i < count; i++) {
        stage_t stage = {.connection = {capture, (int64_t)i * STORY_S * ADT_NS_PER_S,
                                        .ends = {{.port = 49152}, {"192.0.2.200", ADT_TCP_PORT}}},
                         .copies = 1};
        net_end_t *client = &stage.connection.ends[NET_CLIENT];

        g_snprintf(client->address, sizeof client->address, "192.0.2.%zu", i + 1);
        arrange(&stage, 'B');
        for (const char *step = list[i].script; *step != '\0'; step++) {
            if (!act(&stage, *step)) {
                arrange(&stage, *step);
            }
        }
    }
    return kit_capture_close(capture);
}

typedef struct {
    size_t story;
    unsigned frames;
    bool gap;
} link_t;

static link_t *
link_at(GArray *links, const char *number)
{
    const guint index = (guint)g_ascii_strtoull(number, NULL, 10);

    g_array_set_size(links, MAX(links->len, index + 1));
    return &g_array_index(links, link_t, index);
}

/* Adds up one packet. The frames in it are all of one link, which is that of its last entry. */
static void
take_line(GArray *links, const char *line)
{
    g_auto(GStrv) fields = g_strsplit(line, "|", -1);
    g_auto(GStrv) numbers = g_strsplit(fields[1], ",", -1);
    g_auto(GStrv) frames = g_strsplit(fields[2], ",", -1);
    g_auto(GStrv) rules = g_strsplit(fields[3], ",", -1);
    g_auto(GStrv) rule_links = g_strsplit(fields[4], ",", -1);
    const size_t story = (size_t)g_ascii_strtoull(fields[0], NULL, 10) / STORY_S;
    const bool is_cut_short = strstr(fields[2], "0x0040") != NULL;

    for (char **number = numbers; *number != NULL; number++) {
        link_at(links, *number)->story = story;
    }
    link_at(links, numbers[is_cut_short ? 0 : g_strv_length(numbers) - 1])->frames +=
        g_strv_length(frames);
    for (size_t i = 0; rules[i] != NULL; i++) {
        link_at(links, rule_links[i])->gap |= g_str_equal(rules[i], "capture-loss");
    }
    if (*fields[5] != '\0') {
        g_test_fail_printf("%s: %s", stories[story].name, fields[5]);
    }
}

static void
expect_stories(const char *path, const char *const *arguments)
{
    g_autofree char *text = kit_fields(
        path, "adt",
        "frame.time_epoch adt.link adt.damage adt.finding.rule adt.finding.link adt.violation",
        arguments);
    g_auto(GStrv) lines = g_strsplit(g_strchomp(text), "\n", -1);
    g_autoptr(GArray) links = g_array_new(FALSE, TRUE, sizeof(link_t));

    for (char **line = lines; *line != NULL; line++) {
        take_line(links, *line);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(stories); i++) {
        g_autoptr(GString) found = g_string_new(stories[i].name);
        g_autofree char *expected = g_strconcat(stories[i].name, " ", stories[i].links, NULL);

        for (guint j = 0; j < links->len; j++) {
            const link_t link = g_array_index(links, link_t, j);

            if (link.story == i) {
                g_string_append_printf(found, " %u%s", link.frames, link.gap ? "!" : "");
            }
        }
        g_assert_cmpstr(found->str, ==, expected);
    }
}

static void
test_plugin(gconstpointer option)
{
    g_auto(GStrv) arguments = g_strsplit(option, " ", -1);

    expect_stories(write_stories(stories, G_N_ELEMENTS(stories)), (const char *const *)arguments);
}

static void
test_adtdump(void)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "net", "-r", write_stories(stories, G_N_ELEMENTS(stories)),
                         "-w", kit_path("records.pcap")),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    expect_stories(kit_path("records.pcap"), NULL);
}

/* No later packet shows that these bytes are never analysed, but adtcheck knows the end. */
static void
test_end_of_capture(void)
{
    static const struct {
        const char *script;
        const char *gap;
    } cases[] = {{"123Lh", "partial-frame"}, {"123L(x)h", "capture-loss"}, {"123LN", NULL}};

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        const char *path = write_stories(&(story_t){.script = cases[i].script}, 1);
        g_auto(kit_result_t) result =
            kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, "--fail-on", "gap", path), NULL);

        g_assert_cmpint(result.status, ==, cases[i].gap != NULL);
        g_assert_true(cases[i].gap == NULL || strstr(result.out, cases[i].gap) != NULL);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_set_nonfatal_assertions();
    g_test_add_data_func("/reconnect/one-pass", "", test_plugin);
    g_test_add_data_func("/reconnect/two-passes", "-2 -o tcp.relative_sequence_numbers:FALSE",
                         test_plugin);
    g_test_add_data_func("/reconnect/no-analysis", "-o tcp.analyze_sequence_numbers:FALSE",
                         test_plugin);
    g_test_add_data_func("/reconnect/errors-handed-over",
                         "-o tcp.no_subdissector_on_error:FALSE -o tcp.desegment_tcp_streams:FALSE",
                         test_plugin);
    g_test_add_data_func("/reconnect/put-in-order", "-2 -o tcp.reassemble_out_of_order:TRUE",
                         test_plugin);
    g_test_add_func("/reconnect/adtdump", test_adtdump);
    g_test_add_func("/reconnect/end-of-capture", test_end_of_capture);
    return g_test_run();
}
