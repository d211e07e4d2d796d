/* adtdump net, on capture files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dump.h"
#include "kit/capture.h"
#include "packets.h"
#include "sim/sim.h"

#define START (INT64_C(1700000000) * ADT_NS_PER_S + 123)

/* As in files, where raw IP has another number than in libpcap's interface. */
enum {
    LINKTYPE_NULL = 0,
    LINKTYPE_ETHERNET = 1,
    LINKTYPE_RAW = 101,
    LINKTYPE_IEEE802_11 = 105,
    LINKTYPE_LINUX_SLL = 113,
    LINKTYPE_LINUX_SLL2 = 276,
};

typedef struct {
    uint32_t link_type;
    uint8_t ip_version;
    const char *link_header;
    const char *extensions;
} wrapping_t;

static const wrapping_t ethernet = {LINKTYPE_ETHERNET, 4, ETHERNET_IPV4, NULL};

/* One connection being written to a file. */
typedef struct {
    kit_capture_t *capture;
    const wrapping_t *wrapping;
    uint16_t client_port;
    uint16_t server_port;
    int64_t time;
    uint32_t next[2]; /* the server's sequence number, then the client's */
} talk_t;

static talk_t
talk_new(const char *name, const wrapping_t *wrapping, uint16_t server_port)
{
    return (talk_t){kit_capture_new(name, wrapping->link_type),
                    wrapping,
                    CLIENT_PORT,
                    server_port,
                    START,
                    {5000, 0xfffffff8}};
}

/* Sends a segment, which the caller may show to the capture or not. */
static segment_t
send_unseen(talk_t *talk, bool from_client, uint8_t flags, const void *bytes, size_t length)
{
    segment_t segment = packets_segment(talk->wrapping->ip_version, from_client);

    segment.source.port = from_client ? talk->client_port : talk->server_port;
    segment.destination.port = from_client ? talk->server_port : talk->client_port;
    segment.flags = flags;
    segment.seq = talk->next[from_client];
    segment.ack = talk->next[!from_client];
    segment.payload = bytes;
    segment.captured = segment.length = length;
    talk->next[from_client] += (uint32_t)length + ((flags & (SEGMENT_SYN | SEGMENT_FIN)) != 0);
    return segment;
}

static void
show(talk_t *talk, segment_t segment)
{
    g_autoptr(GByteArray) packet =
        packets_build(talk->wrapping->link_header, talk->wrapping->extensions, &segment);

    talk->time += 1000;
    kit_capture_packet(talk->capture, talk->time, packet->data, packet->len);
}

static void
shake_hands(talk_t *talk)
{
    show(talk, send_unseen(talk, true, SEGMENT_SYN, NULL, 0));
    show(talk, send_unseen(talk, false, SEGMENT_SYN | SEGMENT_ACK, NULL, 0));
}

static void
part(talk_t *talk)
{
    show(talk, send_unseen(talk, true, SEGMENT_FIN | SEGMENT_ACK, NULL, 0));
    show(talk, send_unseen(talk, false, SEGMENT_FIN | SEGMENT_ACK, NULL, 0));
}

/* A frame in two segments, reordered and repeated; an answer; and two frames that lose the segment
 * they share, and must not be joined into one. It is 11 packets. */
#define SAMPLE_STORY "0:open 0C:frame 0S:frame 0C:damaged 0C:hole 0C:stray 0C:frame 0C:fin 0S:fin"

static const char *
write_sample(const char *name, const wrapping_t *wrapping, uint16_t server_port)
{
    talk_t talk = talk_new(name, wrapping, server_port);

    shake_hands(&talk);
    const segment_t first = send_unseen(&talk, true, SEGMENT_ACK, POLL_FRAME, 3);
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, &POLL_FRAME[3], 4));
    show(&talk, first);
    show(&talk, first);
    show(&talk, send_unseen(&talk, false, SEGMENT_ACK, ACK_FRAME, FRAME_SIZE));
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, POLL_FRAME, 3));
    send_unseen(&talk, true, SEGMENT_ACK, &(POLL_FRAME POLL_FRAME)[3], FRAME_SIZE);
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, &POLL_FRAME[3], 4));
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, ACK_FRAME, FRAME_SIZE));
    part(&talk);
    return kit_capture_close(talk.capture);
}

static dump_t *
dump_all(const char *const *argv)
{
    dump_t *dump = dump_start(argv);

    dump_finish(dump);
    return dump;
}

#define NET(...) dump_all(KIT_ARGS(KIT_ADTDUMP, "net", __VA_ARGS__, "-w", "-"))

static void
test_link_types(void)
{
    const wrapping_t wrappings[] = {
        ethernet,
        {LINKTYPE_ETHERNET, 4, "020000000002 020000000001 8100 0064 0800", NULL},
        {LINKTYPE_ETHERNET, 6, "020000000002 020000000001 88a8 0001 8100 0064 86dd", NULL},
        {LINKTYPE_LINUX_SLL, 4, "0000 0001 0006 0200000000010000 0800", NULL},
        {LINKTYPE_LINUX_SLL2, 6, "86dd 0000 00000002 0001 00 06 0200000000010000", NULL},
        {LINKTYPE_NULL, 4, "02000000", NULL},
        {LINKTYPE_RAW, 4, "", NULL},
        {LINKTYPE_RAW, 6, "", "3c 0600010400000000"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(wrappings); i++) {
        g_autoptr(dump_t) dump = NET("-r", write_sample("in.pcap", &wrappings[i], SERVER_PORT));
        const segment_t sent = packets_segment(wrappings[i].ip_version, true);
        const adt_endpoints_t *endpoints = &dump_link(dump, 0)->endpoints;

        g_assert_cmpstr(dump->story->str, ==, SAMPLE_STORY);
        g_assert_cmpuint(dump->dropped[ADT_DROP_BYTES], ==, FRAME_SIZE);
        g_assert_cmpint(dump->time, ==, START + 11000);
        g_assert_cmpuint(endpoints->ip_version, ==, sent.ip_version);
        g_assert_cmpuint(endpoints->client_port, ==, CLIENT_PORT);
        g_assert_cmpmem(endpoints->server_address, 16, sent.destination.address, 16);
    }
}

static void
test_pcapng_on_a_pipe(void)
{
    g_autoptr(dump_t) dump =
        dump_all(KIT_ARGS("sh", "-c", "editcap -F pcapng \"$1\" - | \"$0\" net -r - -w -",
                          KIT_ADTDUMP, write_sample("in.pcap", &ethernet, SERVER_PORT)));
    g_assert_cmpstr(dump->story->str, ==, SAMPLE_STORY);
}

static const char *
write_poll(const char *name, const wrapping_t *wrapping, int place)
{
    talk_t talk = talk_new(name, wrapping, SERVER_PORT);

    talk.client_port += place;
    talk.time += place * ADT_NS_PER_S;
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, POLL_FRAME, FRAME_SIZE));
    return kit_capture_close(talk.capture);
}

/* The interfaces differ in snap length and in link type, and the first is of no use. */
static void
test_merged_interfaces(void)
{
    const wrapping_t radio = {LINKTYPE_IEEE802_11, 4, "", NULL};
    const wrapping_t raw = {LINKTYPE_RAW, 6, "", NULL};
    const char *merged = kit_path("merged.pcapng");
    const char *merge = "editcap -F nsecpcap -s 200 \"$3\" \"$3.short\" && "
                        "mergecap -I none -w \"$0\" \"$1\" \"$2\" \"$3.short\" \"$4\"";
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS("sh", "-c", merge, merged, write_poll("0.pcap", &radio, 0),
                         write_poll("1.pcap", &ethernet, 1), write_poll("2.pcap", &ethernet, 2),
                         write_poll("3.pcap", &raw, 3)),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_autoptr(dump_t) all = NET("-r", merged);
    g_autoptr(dump_t) piped = dump_all(
        KIT_ARGS("sh", "-c", "cat \"$1\" | \"$0\" net -r - -f 'src portrange 50002-50003' -w -",
                 KIT_ADTDUMP, merged));

    g_assert_cmpstr(all->story->str, ==,
                    "0:ongoing 0C:frame 1:ongoing 1C:frame 2:ongoing 2C:frame");
    g_assert_cmpint(all->time, ==, START + 3 * ADT_NS_PER_S + 1000);
    g_assert_nonnull(strstr(all->said, "802.11"));
    g_assert_cmpstr(piped->story->str, ==, "0:ongoing 0C:frame 1:ongoing 1C:frame");
    g_assert_cmpuint(dump_link(piped, 0)->endpoints.client_port, ==, CLIENT_PORT + 2);
}

static void
test_stops_on_an_idle_pipe(void)
{
    g_autofree char *bytes = NULL;
    gsize length = 0;

    g_assert_true(g_file_get_contents(write_sample("in.pcap", &ethernet, SERVER_PORT), &bytes,
                                      &length, NULL));
    g_assert_cmpint(mkfifo(kit_path("fifo"), 0600), ==, 0);
    FILE *fifo = fopen(kit_path("fifo"), "r+");
    g_assert_nonnull(fifo);
    g_assert_cmpuint(fwrite(bytes, 1, length, fifo), ==, length);
    g_assert_cmpint(fflush(fifo), ==, 0);

    /* What waits in the pipe when the signal comes is read too. */
    g_autoptr(dump_t) dump =
        dump_start(KIT_ARGS(KIT_ADTDUMP, "net", "-r", kit_path("fifo"), "-w", "-"));
    dump_stop(dump);
    g_assert_cmpstr(dump->story->str, ==, SAMPLE_STORY);
    g_assert_cmpint(fclose(fifo), ==, 0);
}

/* As when dumpcap is killed. The last packet is the server's FIN. */
static void
test_pipe_cut_short(void)
{
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS("sh", "-c", "head -c -1 \"$1\" | \"$0\" net -r - -w \"$2\"", KIT_ADTDUMP,
                 write_sample("in.pcap", &ethernet, SERVER_PORT), kit_path("cut-short.pcap")),
        NULL);
    g_autoptr(dump_t) kept = dump_all(KIT_ARGS("cat", kit_path("cut-short.pcap")));

    g_assert_cmpint(result.status, ==, 1);
    g_assert_nonnull(strstr(result.err, "ended early"));
    g_assert_cmpstr(kept->story->str, ==,
                    "0:open 0C:frame 0S:frame 0C:damaged 0C:hole 0C:stray 0C:frame 0C:fin");
}

static void
test_port_and_filter(void)
{
    const char *path = write_sample("in.pcap", &ethernet, 5000);
    g_autoptr(dump_t) unnamed = NET("-r", path);
    g_autoptr(dump_t) named = NET("-r", path, "--port", "4169,5000", "-f", "host 192.0.2.1");
    g_autoptr(dump_t) filtered = NET("-r", path, "--port", "5000", "-f", "host 192.0.2.9");

    g_assert_cmpstr(unnamed->story->str, ==, "");
    g_assert_nonnull(strstr(unnamed->said, "--port"));
    g_assert_cmpstr(named->story->str, ==, SAMPLE_STORY);
    g_assert_cmpstr(filtered->story->str, ==, "");
}

static void
test_each_connection_is_a_link(void)
{
    talk_t talk = talk_new("in.pcap", &ethernet, SERVER_PORT);
    talk_t other = talk;

    other.client_port++;
    show(&talk, send_unseen(&talk, true, SEGMENT_SYN, NULL, 0));
    show(&talk, send_unseen(&talk, false, SEGMENT_RST | SEGMENT_ACK, NULL, 0));
    shake_hands(&talk);
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, POLL_FRAME, 3));
    show(&talk, send_unseen(&other, false, SEGMENT_ACK, ACK_FRAME, FRAME_SIZE));
    show(&talk, send_unseen(&talk, true, SEGMENT_ACK, &POLL_FRAME[3], 4));
    show(&talk, send_unseen(&talk, false, SEGMENT_RST, NULL, 0));
    shake_hands(&talk);

    g_autoptr(dump_t) dump = NET("-r", kit_capture_close(talk.capture));
    g_assert_cmpstr(dump->story->str, ==,
                    "0:refused 1:open 2:ongoing 2S:frame 1C:frame 1S:reset 3:open");
}

#define ASSERT_FAILS(status, text, ...)                                                            \
    dump_assert_fails(KIT_ARGS(KIT_ADTDUMP, "net", __VA_ARGS__, "-w", kit_path("out.pcap")),       \
                      status, text)

static void
test_bad_input(void)
{
    const wrapping_t radio = {LINKTYPE_IEEE802_11, 4, "", NULL};
    const char *good = write_sample("good.pcap", &ethernet, SERVER_PORT);
    const char *cut = write_sample("cut.pcap", &ethernet, SERVER_PORT);

    ASSERT_FAILS(2, "either", "--port", "1");
    ASSERT_FAILS(2, "either", "-i", "lo", "-r", good);
    ASSERT_FAILS(2, "65535", "-r", good, "--port", "4169,65536");
    ASSERT_FAILS(2, "filter", "-r", good, "-f", "port port");
    ASSERT_FAILS(1, "No such file", "-r", kit_path("absent"));
    ASSERT_FAILS(1, "directory", "-r", kit_path("."));
    ASSERT_FAILS(1, "pcapng", "-r",
                 kit_write("text", "This is no capture, but it is long enough."));
    ASSERT_FAILS(1, "802.11", "-r", write_sample("radio.pcap", &radio, SERVER_PORT));
    ASSERT_FAILS(1, "adt-absent0", "-i", "adt-absent0");
    g_assert_cmpint(truncate(cut, 500), ==, 0);
    ASSERT_FAILS(1, "to its end", "-r", cut);
}

/* Writes the simulator's link, losing some of its packets, and returns how many frames it sent. */
static unsigned
write_simulation(talk_t *talk, uint32_t seed, double loss)
{
    sim_config_t config = sim_config_default();
    unsigned frames = 0;

    config.seed = seed;
    config.baud = 0;
    config.workload = SIM_WORKLOAD_TRAFFIC;
    config.exchanges = 60;

    g_autoptr(sim_t) sim = sim_new(&config);
    g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
    const int64_t start = talk->time;

    talk->client_port++;
    shake_hands(talk);
    for (const sim_frame_t *frame = sim_next(sim); frame != NULL; frame = sim_next(sim), frames++) {
        /* Either device may be the one that listens. */
        const bool from_client = (frame->sender == ADT_ROLE_DRIVE) == (seed % 2 == 0);

        talk->time = MAX(talk->time, start + frame->time);
        for (size_t at = 0, length = 0; at < frame->length; at += length) {
            length = (size_t)g_rand_int_range(rand, 1, (gint32)(frame->length - at) + 1);
            const segment_t segment =
                send_unseen(talk, from_client, SEGMENT_ACK, frame->wire + at, length);

            if (g_rand_double(rand) >= loss) {
                show(talk, segment);
            }
        }
    }
    part(talk);
    return frames;
}

static unsigned
count_lines(const char *text)
{
    unsigned count = 0;

    for (; *text != '\0'; text++) {
        count += *text == '\n';
    }
    return count;
}

static const char *
convert(talk_t *talk)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "net", "-r", kit_capture_close(talk->capture), "-w",
                         kit_path("simulated.pcap")),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    return kit_path("simulated.pcap");
}

static void
test_simulated_link(void)
{
    talk_t talk = talk_new("in.pcap", &ethernet, SERVER_PORT);
    const unsigned sent = write_simulation(&talk, 1, 0);
    const char *path = convert(&talk);
    g_autofree char *frames = kit_fields(path, "adt.checksum.status == 1", "frame.number", NULL);
    g_autofree char *findings = kit_fields(path, "adt.violation || adt.gap", "_ws.col.Info", NULL);

    g_assert_cmpuint(count_lines(frames), ==, sent);
    g_assert_cmpstr(findings, ==, "");
}

static void
test_missed_packets_blame_nobody(void)
{
    talk_t talk = talk_new("in.pcap", &ethernet, SERVER_PORT);

    for (uint32_t seed = 1; seed <= 20; seed++) {
        write_simulation(&talk, seed, 0.02);
    }
    const char *path = convert(&talk);
    g_autofree char *gaps = kit_fields(path, "adt.gap", "frame.number", NULL);
    g_autofree char *blame = kit_fields(path, "adt.violation", "frame.number adt.violation", NULL);

    g_assert_cmpuint(count_lines(gaps), >, 20);
    g_assert_cmpstr(blame, ==, "");
}

static void
test_under_tshark(void)
{
    g_autofree char *input =
        g_strconcat("extcap.adt_net.read:", write_sample("in.pcap", &ethernet, SERVER_PORT), NULL);
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_TSHARK, "-i", "adt-net", "-f", "src host 192.0.2.2", "-o", input, "-Y",
                         "adt.protocol", "-T", "fields", "-e", "adt.protocol", "-e", "adt.type"),
                NULL);

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpuint(count_lines(result.out), ==, 1); /* the filter leaves the server's ACK */
    g_assert_true(g_str_has_prefix(result.out, "0\t0"));
    g_assert_null(strstr(result.err, "rror"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/net/link-types", test_link_types);
    g_test_add_func("/net/pcapng-on-a-pipe", test_pcapng_on_a_pipe);
    g_test_add_func("/net/merged-interfaces", test_merged_interfaces);
    g_test_add_func("/net/stops-on-an-idle-pipe", test_stops_on_an_idle_pipe);
    g_test_add_func("/net/pipe-cut-short", test_pipe_cut_short);
    g_test_add_func("/net/port-and-filter", test_port_and_filter);
    g_test_add_func("/net/each-connection-is-a-link", test_each_connection_is_a_link);
    g_test_add_func("/net/bad-input", test_bad_input);
    g_test_add_func("/net/simulated-link", test_simulated_link);
    g_test_add_func("/net/missed-packets-blame-nobody", test_missed_packets_blame_nobody);
    g_test_add_func("/net/under-tshark", test_under_tshark);
    return g_test_run();
}
