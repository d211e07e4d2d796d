/* Sorting segments into connections, and putting their streams back together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>
#include <string.h>

#include "kit/kit.h"
#include "packets.h"
#include "source/tcp/tracker.h"

/* What a tracker said. */
typedef struct {
    tracker_t *tracker;
    GString *story;
    GString *streams[ADT_END_SERVER + 1]; /* with '?' for each byte of a hole */
    int64_t last_time;
    unsigned open_links;
} log_t;

static char
letter_of(adt_end_t end)
{
    return end == ADT_END_CLIENT ? 'C' : 'S';
}

static void *
on_open(const adt_endpoints_t *endpoints, int64_t time, adt_open_t how, void *context)
{
    log_t *log = context;

    g_string_append_printf(log->story, "%s:%u ", how == ADT_OPEN_NEW ? "new" : "ongoing",
                           endpoints->server_port);
    log->last_time = time;
    log->open_links++;
    return log;
}

static void
on_refused(const adt_endpoints_t *endpoints G_GNUC_UNUSED, int64_t time, const char *reason,
           void *context)
{
    g_string_append_printf(((log_t *)context)->story, "%s@%" PRId64 " ", reason,
                           time / ADT_NS_PER_MS);
}

static void
on_item(void *link, const stream_item_t *item)
{
    log_t *log = link;

    g_string_append_c(log->story, letter_of(item->from));
    if (item->kind == STREAM_DATA) {
        g_string_append_printf(log->story, ":%.*s ", (int)MIN(item->length, 20), item->bytes);
        g_string_append_len(log->streams[item->from], (const char *)item->bytes,
                            (gssize)item->length);
    } else if (item->kind == STREAM_HOLE) {
        g_string_append_printf(log->story, "-%zu ", item->length);
        for (size_t i = 0; i < MIN(item->length, 1000); i++) {
            g_string_append_c(log->streams[item->from], '?');
        }
    } else {
        g_string_append(log->story, ".fin ");
    }
    log->last_time = item->time;
}

static void
on_reset(void *link, int64_t time G_GNUC_UNUSED, adt_end_t from)
{
    g_string_append_printf(((log_t *)link)->story, "%c.reset ", letter_of(from));
}

static void
on_end(void *link)
{
    log_t *log = link;

    g_assert_cmpuint(log->open_links--, >, 0);
    g_string_append(log->story, "end ");
}

static log_t *
log_new(void)
{
    static const tracker_listener_t listener = {on_open, on_refused, on_item, on_reset, on_end};
    static const uint16_t ports[] = {SERVER_PORT};
    log_t *log = g_new(log_t, 1);

    *log = (log_t){tracker_new(ports, 1, &listener, log), g_string_new(NULL),
                   .streams = {NULL, g_string_new(NULL), g_string_new(NULL)}};
    return log;
}

static void
log_finish(log_t *log)
{
    g_string_append(log->story, "| ");
    g_clear_pointer(&log->tracker, tracker_free);
    g_assert_cmpuint(log->open_links, ==, 0);
}

static void
log_free(log_t *log)
{
    log_finish(log);
    g_string_free(log->story, TRUE);
    g_string_free(log->streams[ADT_END_CLIENT], TRUE);
    g_string_free(log->streams[ADT_END_SERVER], TRUE);
    g_free(log);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(log_t, log_free)

/* A step is "MS SENDER FLAGS SEQ ACK [DATA]"; each '#' that ends the data is a byte snapped off. */
static void
play_step(log_t *log, const char *step)
{
    g_auto(GStrv) words = g_strsplit(step, " ", -1);
    segment_t segment = packets_segment(4, words[1][0] == 'C');
    const char *data = words[5] != NULL ? words[5] : "";

    segment.time = g_ascii_strtoll(words[0], NULL, 10) * ADT_NS_PER_MS;
    segment.flags = (strchr(words[2], 'S') != NULL ? SEGMENT_SYN : 0) |
                    (strchr(words[2], 'A') != NULL ? SEGMENT_ACK : 0) |
                    (strchr(words[2], 'F') != NULL ? SEGMENT_FIN : 0) |
                    (strchr(words[2], 'R') != NULL ? SEGMENT_RST : 0);
    segment.seq = (uint32_t)g_ascii_strtoll(words[3], NULL, 10);
    segment.ack = (uint32_t)g_ascii_strtoll(words[4], NULL, 10);
    segment.payload = (const uint8_t *)data;
    segment.length = strlen(data);
    segment.captured = strcspn(data, "#");
    g_assert_true(tracker_add(log->tracker, &segment));
}

static void
play(log_t *log, const char *script)
{
    g_auto(GStrv) steps = g_strsplit(script, ";", -1);

    for (char **step = steps; *step != NULL; step++) {
        if (*g_strstrip(*step) != '\0') {
            play_step(log, *step);
        }
    }
}

typedef struct {
    const char *name;
    const char *script;
    const char *story; /* what follows '|' is told only when the capture ends */
} case_t;

#define HANDSHAKE "0 C S 99 0; 0 S SA 499 100; 0 C A 100 500;"

static const case_t cases[] = {
    {"whole",
     HANDSHAKE "1 C A 100 500 ab; 2 S A 500 102 xy; 3 C FA 102 502; 4 S FA 502 103 z;"
               "5 C A 103 504",
     "new:4169 C:ab S:xy C.fin S:z S.fin end |"},
    {"every-packet-twice",
     "0 C S 99 0; 0 C S 99 0; 0 S SA 499 100; 0 S SA 499 100; 1 C FA 100 500 ab; 1 C FA 100 500 ab;"
     "2 S FA 500 103; 2 S FA 500 103",
     "new:4169 C:ab C.fin S.fin end |"},
    {"overlap", HANDSHAKE "1 C A 100 500 abc; 2 C A 101 500 bcde", "new:4169 C:abc C:de | end"},
    {"overlap-with-other-bytes", HANDSHAKE "1 C A 100 500 abc; 2 C A 101 500 BCde",
     "new:4169 C:abc end ongoing:4169 C-0 C:BCde | end"},
    {"reordered", HANDSHAKE "1 C FA 104 500 ef; 2 C A 102 500 cd; 3 C A 100 500 ab",
     "new:4169 C:ab C:cd C:ef C.fin | end"},
    {"answer-captured-first", HANDSHAKE "1 S A 500 102 xy; 2 C A 100 500 ab",
     "new:4169 C:ab S:xy | end"},
    {"slow-retransmission",
     HANDSHAKE "1 C A 102 500 cd; 2 S A 500 100; 60000 S A 500 100; 90000 C A 100 500 ab",
     "new:4169 C:ab C:cd | end"},
    {"missed", HANDSHAKE "1 C A 102 500 cd; 2 S A 500 104 xy; 102 S A 502 104",
     "new:4169 C-2 C:cd S:xy | end"},
    {"not-yet-missed", HANDSHAKE "1 C A 102 500 cd; 2 S A 500 104 xy; 101 S A 502 104",
     "new:4169 | C-2 C:cd S:xy end"},
    {"missed-both-ways", HANDSHAKE "1 C A 102 502 cd; 2 S A 502 104 z; 500 C A 104 503",
     "new:4169 S-2 C-2 C:cd S:z | end"},
    {"missed-last", HANDSHAKE "1 S A 500 103", "new:4169 | C-3 end"},
    {"one-way", "0 C S 99 0; 1 C A 100 500 a; 2 C A 103 500 d; 3002 C A 104 500 e",
     "new:4169 C:a C-2 C:d C:e | end"},
    {"snapped", HANDSHAKE "1 C A 100 500 ab##; 2 C A 104 500 e", "new:4169 C:ab C-2 C:e | end"},
    {"wrap", "0 C S 4294967293 0; 0 S SA 499 4294967294; 1 C A 1 500 d; 2 C A 4294967294 500 abc",
     "new:4169 C:abc C:d | end"},
    {"data-on-syn", "0 C S 99 0 ab; 0 S SA 499 102; 1 C A 102 500 c", "new:4169 C:ab C:c | end"},
    {"missed-syn", "0 S SA 499 100; 1 C A 101 500 b; 2 C A 100 500 a", "new:4169 C:a C:b | end"},
    {"missed-syn-ack-and-more", "0 C S 99 0; 1 C A 100 500; 2 C A 100 502 a; 3 S A 502 101 z",
     "| new:4169 S-2 C:a S:z end"},
    {"late-syn-ack", "0 C S 99 0; 1 C A 100 500 a; 2 S SA 499 100; 3 S A 500 101 x",
     "new:4169 C:a S:x | end"},
    {"caller-on-the-port", "0 S S 499 0; 0 C SA 99 500; 1 S A 500 100 x", "new:50000 C:x | end"},
    {"ongoing", "1 S A 500 100 x; 2 C A 100 501 a", "ongoing:4169 S:x C:a | end"},
    {"ongoing-reordered", "0 S A 500 100; 1 C A 101 500 b; 2 C A 100 500 a",
     "ongoing:4169 C:a C:b | end"},
    {"ongoing-in-flight", "0 S A 500 90; 1 C A 100 500 a; 2 S A 500 101; 200 S A 500 101",
     "ongoing:4169 C:a | end"},
    {"keep-alive", "0 C A 99 500; 1 S A 500 100; 2 C A 99 500 ?; 3 C A 100 500 a",
     "ongoing:4169 C:a | end"},
    {"only-acknowledgements", "0 C A 99 500; 1 S A 500 100", "|"},
    {"refused", "0 C S 99 0; 1 S RA 0 100; 1 S RA 0 100", "Connection refused@1 |"},
    {"refused-then-accepted",
     "0 C S 99 0; 1 S RA 0 100; 500 C S 99 0; 501 S SA 499 100; 502 C R 100 0",
     "Connection refused@1 new:4169 C.reset | end"},
    {"no-answer", "0 C S 99 0; 1000 C S 99 0; 3000 C S 99 0; 7000 C S 99 0", "No answer@3000 |"},
    {"reset", HANDSHAKE "1 C A 101 500 b; 2 S R 500 0; 3 S R 500 0; 4 C A 102 500 c",
     "new:4169 C-1 C:b S.reset C:c | end"},
    {"reset-ends-the-link", HANDSHAKE "1 C A 100 500 a; 2 S R 500 0; 1002 C A 100 500 a",
     "new:4169 C:a S.reset end |"},
    {"reset-ignored", HANDSHAKE "2 S R 500 0; 1002 C A 100 500 a; 1003 S R 500 0",
     "new:4169 S.reset end ongoing:4169 C-0 C:a S.reset | end"},
    {"stray-reset", HANDSHAKE "1 S R 2000000000 0; 2 C A 100 500 a", "new:4169 C:a | end"},
    {"stray-ack", HANDSHAKE "1 S A 500 2000000000 x; 900 C A 100 501 a", "new:4169 S:x C:a | end"},
    {"ports-reused", HANDSHAKE "1 C A 100 500 a; 2 C S 7 0; 3 S SA 20 8; 4 C A 8 21 b",
     "new:4169 C:a end new:4169 C:b | end"},
    {"same-numbers-after-restart",
     HANDSHAKE "1 C A 100 500 a; 9000 C S 99 0; 9000 S SA 499 100; 9001 C A 100 500 b",
     "new:4169 C:a end new:4169 C:b | end"},
    {"reused-syn-missed", HANDSHAKE "1 C A 100 500 a; 3 S SA 20 8; 4 C A 8 21 b",
     "new:4169 C:a end new:4169 C:b | end"},
    {"reused-handshake-missed", HANDSHAKE "1 C A 100 500 a; 4 C A 900000000 21 b",
     "new:4169 C:a end ongoing:4169 C-0 C:b | end"},
    {"data-after-fin", HANDSHAKE "1 C FA 100 500; 2 S FA 500 101; 4 C A 200 21 b",
     "new:4169 C.fin S.fin end ongoing:4169 C-0 C:b | end"},
};

static void
test_case(gconstpointer data)
{
    const case_t *test = data;
    g_autoptr(log_t) log = log_new();

    play(log, test->script);
    log_finish(log);
    g_assert_cmpstr(g_strchomp(log->story->str), ==, test->story);
}

static void
test_times(void)
{
    g_autoptr(log_t) log = log_new();

    /* Bytes that waited for a retransmission reach the device with it. */
    play(log, HANDSHAKE "1 C A 101 500 b; 300 C A 100 500 a");
    g_assert_cmpint(log->last_time, ==, 300 * ADT_NS_PER_MS);

    /* Bytes that waited only for the capture keep their time, and need no further packet. */
    play(log, "400 C A 103 500 d; 401 S A 500 104");
    g_assert_cmpint(tracker_deadline(log->tracker), ==, 501 * ADT_NS_PER_MS);
    tracker_expire(log->tracker, 501 * ADT_NS_PER_MS);
    g_assert_cmpstr(log->streams[ADT_END_CLIENT]->str, ==, "ab?d");
    g_assert_cmpint(log->last_time, ==, 400 * ADT_NS_PER_MS);
    g_assert_cmpint(tracker_deadline(log->tracker), ==, REASSEMBLY_NEVER);
}

static void
add(log_t *log, uint16_t client_port, uint8_t flags, uint32_t seq, size_t length)
{
    static const uint8_t payload[65536];
    segment_t segment = packets_segment(4, true);

    segment.source.port = client_port;
    segment.flags = flags;
    segment.seq = seq;
    segment.payload = payload;
    segment.captured = segment.length = length;
    tracker_add(log->tracker, &segment);
}

static void
test_other_port(void)
{
    g_autoptr(log_t) log = log_new();
    segment_t segment = packets_segment(4, true);

    segment.destination.port = 22;
    segment.flags = SEGMENT_FIN;
    g_assert_false(tracker_add(log->tracker, &segment));
    g_assert_cmpstr(log->story->str, ==, "");
}

/* Sends segments behind a missing byte until they come out; returns how many that took. */
static size_t
fill(log_t *log, uint16_t client_port, size_t length, size_t most)
{
    const size_t before = log->streams[ADT_END_CLIENT]->len;
    size_t count = 0;

    add(log, client_port, SEGMENT_SYN, 0, 0);
    for (; count < most && log->streams[ADT_END_CLIENT]->len == before; count++) {
        add(log, client_port, 0, (uint32_t)(2 + count * length), length);
    }
    return count;
}

static void
test_held_limits(void)
{
    g_autoptr(log_t) log = log_new();
    const GString *stream = log->streams[ADT_END_CLIENT];

    g_assert_cmpuint(fill(log, 1, 1, SIZE_MAX), ==, REASSEMBLY_MAX_SEGMENTS + 1);
    g_assert_cmpuint(stream->len, ==, 1 + REASSEMBLY_MAX_SEGMENTS + 1);
    g_assert_cmpuint(fill(log, 2, 65536, SIZE_MAX), ==, REASSEMBLY_MAX_BYTES / 65536);

    /* Connections of 2 MiB each reach the limit of them all. */
    const size_t before = stream->len;
    uint16_t count = 0;
    while (stream->len == before) {
        fill(log, 100 + count++, 65536, 32);
    }
    g_assert_cmpuint(count, ==, TRACKER_MAX_HELD / (2 << 20));
}

static void
test_connection_limit(void)
{
    g_autoptr(log_t) log = log_new();

    for (int port = 1; port <= TRACKER_MAX_CONNECTIONS; port++) {
        add(log, (uint16_t)port, 0, 0, 1);
    }
    g_assert_null(strstr(log->story->str, "end"));

    /* A closed connection goes first, then the quietest, which is the second. */
    add(log, 1, 0, 1, 1);
    add(log, 9, SEGMENT_RST, 1, 0);
    add(log, 2001, 0, 0, 1);
    add(log, 2002, 0, 0, 1);
    g_assert_cmpuint(log->open_links, ==, TRACKER_MAX_CONNECTIONS);
    g_string_truncate(log->story, 0);
    add(log, 1, 0, 2, 1);
    add(log, 3, 0, 1, 1);
    g_assert_cmpstr(log->story->str, ==, "C: C: ");
    add(log, 2, 0, 1, 1);
    g_assert_cmpstr(log->story->str, ==, "C: C: end ongoing:4169 C: ");
}

/* A conversation as it was sent. */
typedef struct {
    GArray *segments;
    char text[ADT_END_SERVER + 1][2048];
    char seen[ADT_END_SERVER + 1][2048]; /* with '?' for what the capture missed */
} talk_t;

static void
make_talk(talk_t *talk, GRand *rand, double loss)
{
    const uint32_t first[] = {0, g_rand_int(rand), (uint32_t)-g_rand_int_range(rand, 0, 500)};
    uint32_t sent[] = {0, 0, 0};
    segment_t segment = packets_segment(6, false);

    segment.flags = SEGMENT_SYN | SEGMENT_ACK;
    segment.seq = first[ADT_END_SERVER] - 1;
    segment.ack = first[ADT_END_CLIENT];
    g_array_append_val(talk->segments, segment);

    /* The last two segments are never lost, so that every loss can be known. */
    for (int i = 0; i < 100; i++) {
        const adt_end_t end = ADT_END_CLIENT + (i < 98 ? g_rand_boolean(rand) : i % 2);
        const adt_end_t peer = end == ADT_END_CLIENT ? ADT_END_SERVER : ADT_END_CLIENT;
        const uint32_t again = g_rand_int_range(rand, 0, 4) == 0 ? MIN(sent[end], 7) : 0;
        const uint32_t start = sent[end] - again;
        const uint32_t length = again + (uint32_t)g_rand_int_range(rand, 1, 12);

        for (; sent[end] < start + length; sent[end]++) {
            talk->text[end][sent[end]] = (char)g_rand_int_range(rand, 'a', 'z');
            talk->seen[end][sent[end]] = '?';
        }
        segment = packets_segment(6, end == ADT_END_CLIENT);
        segment.flags = SEGMENT_ACK;
        segment.seq = first[end] + start;
        segment.ack = first[peer] + sent[peer];
        segment.payload = (const uint8_t *)talk->text[end] + start;
        segment.captured = segment.length = length;
        if (i >= 98 || g_rand_double(rand) >= loss) {
            memcpy(talk->seen[end] + start, segment.payload, length);
            g_array_append_val(talk->segments, segment);
        }
    }
}

/* However a capture loses, repeats and misorders segments, each byte that it holds comes out in its
 * place, and each that it lacks is in a hole. */
static void
test_property(void)
{
    for (guint32 seed = 0; seed < 3000; seed++) {
        g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
        g_autoptr(GArray) segments = g_array_new(FALSE, FALSE, sizeof(segment_t));
        g_autoptr(log_t) log = log_new();
        talk_t talk = {.segments = segments};

        make_talk(&talk, rand, (seed % 3) * 0.1);
        segment_t *all = (segment_t *)segments->data;
        for (guint i = 0; i < segments->len; i++) {
            const guint other = i + (guint)g_rand_int_range(rand, 0, 4);
            const segment_t segment = all[i > 0 && other < segments->len ? other : i];

            all[i > 0 && other < segments->len ? other : i] = all[i];
            all[i] = segment;
            all[i].time = i * ADT_NS_PER_MS;
            for (int copies = g_rand_int_range(rand, 1, 3); copies > 0; copies--) {
                tracker_add(log->tracker, &all[i]);
            }
        }
        log_finish(log);
        g_assert_cmpstr(log->streams[ADT_END_CLIENT]->str, ==, talk.seen[ADT_END_CLIENT]);
        g_assert_cmpstr(log->streams[ADT_END_SERVER]->str, ==, talk.seen[ADT_END_SERVER]);
    }
}

/* Nonsense must end, with every link that began. */
static void
test_nonsense(void)
{
    static const uint8_t payload[8];

    for (guint32 seed = 0; seed < 2000; seed++) {
        g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
        g_autoptr(log_t) log = log_new();

        for (int i = 0; i < 200; i++) {
            segment_t segment = packets_segment(4, g_rand_boolean(rand));
            const bool rare = g_rand_int_range(rand, 0, 10) == 0;

            segment.flags = (uint8_t)(rare ? g_rand_int(rand) : SEGMENT_ACK);
            segment.seq = g_rand_int(rand) % (rare && seed % 2 == 0 ? UINT32_MAX : 90);
            segment.ack = g_rand_int(rand) % (rare && seed % 3 == 0 ? UINT32_MAX : 90);
            segment.payload = payload;
            segment.length = (size_t)g_rand_int_range(rand, 0, sizeof payload);
            segment.captured = segment.length / (rare ? 2 : 1);
            segment.time = (i * 20 + g_rand_int_range(rand, 0, 200)) * ADT_NS_PER_MS;
            g_assert_true(tracker_add(log->tracker, &segment));
            g_assert_cmpuint(log->open_links, <=, 1);
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *path = g_strconcat("/tracker/story/", cases[i].name, NULL);
        g_test_add_data_func(path, &cases[i], test_case);
    }
    g_test_add_func("/tracker/times", test_times);
    g_test_add_func("/tracker/other-port", test_other_port);
    g_test_add_func("/tracker/held-limits", test_held_limits);
    g_test_add_func("/tracker/connection-limit", test_connection_limit);
    g_test_add_func("/tracker/property", test_property);
    g_test_add_func("/tracker/nonsense", test_nonsense);
    return g_test_run();
}
