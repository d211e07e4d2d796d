/* Measures the plugin in the real tshark: its time against the iSCSI dissector's, the memory that
 * it keeps, and how both grow.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "bench/cost.h"
#include "bench/figure.h"
#include "bench/traffic.h"
#include "kit/kit.h"

enum {
    PACKETS = 300000,
    MANY_PACKETS = 10 * PACKETS,
    MANY_LINKS = 128,
    ROUNDS = 9,
};

static cost_t
summarise(const char *capture)
{
    return cost_of(KIT_ARGS(KIT_TSHARK, "-r", capture, "-Y", "adt"));
}

/* With iADT disabled, so that the plugin does not look at these packets. */
static cost_t
summarise_as_iscsi(const char *capture)
{
    return cost_of(
        KIT_ARGS(KIT_TSHARK, "-r", capture, "-Y", "iscsi", "--disable-protocol", "iadt"));
}

/* What Wireshark takes for the same packets with one of its simplest dissectors. */
static cost_t
summarise_as_echo(const char *capture)
{
    return cost_of(KIT_ARGS(KIT_TSHARK, "-r", capture, "-Y", "echo", "-d", "tcp.port==4169,echo",
                            "--disable-protocol", "iadt"));
}

/* A figure means nothing unless the work is done. */
static void
check_decoded(traffic_kind_t kind, const char *filter, size_t per_exchange)
{
    const size_t exchanges = 1000;
    const char *capture = traffic_write(kind, exchanges * per_exchange, MANY_LINKS);
    g_autofree char *marks = kit_fields(capture, filter, "ip.version", NULL);
    g_autofree char *trouble =
        kit_fields(capture, "adt.violation || adt.fault || adt.gap || tcp.analysis.flags",
                   "frame.number", NULL);

    g_assert_cmpuint(strlen(marks), ==, exchanges * strlen("4\n"));
    g_assert_cmpstr(trouble, ==, "");
}

static void
measure_time(const char *iadt)
{
    const char *iscsi = traffic_write(TRAFFIC_ISCSI, PACKETS, 1);
    double ratios[2][ROUNDS];

    for (size_t round = 0; round < ROUNDS; round++) {
        const double theirs = summarise_as_iscsi(iscsi).seconds;

        ratios[0][round] = summarise(iadt).seconds / theirs;
        ratios[1][round] = summarise_as_echo(iadt).seconds / theirs;
    }
    figure_heading("tshark, a summary line for each of 300,000 packets of LOG SENSE exchanges");
    figure_at_most("Time of iADT against iSCSI", figure_median(ratios[0], ROUNDS), "x", 0.92);
    figure_show("The same packets decoded as Echo", figure_median(ratios[1], ROUNDS), "x");
}

/* The plugin's memory is what tshark takes with it, less what it takes without. */
static double
bytes_a_frame(const char *capture, uint32_t frames)
{
    return (summarise(capture).bytes - summarise_as_echo(capture).bytes) / frames;
}

/* How much longer a frame takes in `grown`. Starting tshark is left out, since it would flatter the
 * longer run. */
static double
time_growth(cost_t (*method)(const char *), const char *base, const char *grown, uint32_t frames)
{
    const double start = method(traffic_write(TRAFFIC_IADT, 0, 1)).seconds;

    return (method(grown).seconds - start) / frames / ((method(base).seconds - start) / PACKETS);
}

static void
measure_length(const char *base, double base_bytes)
{
    const char *grown = traffic_write(TRAFFIC_IADT, MANY_PACKETS, 1);
    double ratios[3];

    for (size_t round = 0; round < G_N_ELEMENTS(ratios); round++) {
        ratios[round] = time_growth(summarise, base, grown, MANY_PACKETS);
    }
    figure_heading("The same with ten times the frames");
    figure_at_most("Time a frame", figure_median(ratios, G_N_ELEMENTS(ratios)), "x", 1.1);
    figure_at_most("Memory a frame", bytes_a_frame(grown, MANY_PACKETS) / base_bytes, "x", 1.1);
}

/* Wireshark's TCP dissector slows down with many connections too, whatever they carry. */
static void
measure_links(const char *base, double base_bytes)
{
    const char *grown = traffic_write(TRAFFIC_IADT, PACKETS, MANY_LINKS);
    double ratios[3][ROUNDS];

    for (size_t round = 0; round < ROUNDS; round++) {
        ratios[0][round] = time_growth(summarise, base, grown, PACKETS);
        ratios[1][round] = time_growth(summarise_as_echo, base, grown, PACKETS);
        ratios[2][round] = ratios[0][round] / ratios[1][round];
    }
    figure_heading("The same with 128 links");
    figure_show("Time a frame", figure_median(ratios[0], ROUNDS), "x");
    figure_show("Time a packet decoded as Echo", figure_median(ratios[1], ROUNDS), "x");
    figure_at_most("The first against the second", figure_median(ratios[2], ROUNDS), "x", 1.1);
    figure_at_most("Memory a frame", bytes_a_frame(grown, PACKETS) / base_bytes, "x", 1.1);
}

/* With the argument "time", leaves out how the costs grow, which takes longest. */
int
main(int argc, char **argv)
{
    kit_prepare();
    check_decoded(TRAFFIC_IADT, "adc.vhf.mounted == 1", 6);
    check_decoded(TRAFFIC_ISCSI, "iscsi.opcode == 0x25 && scsi.log.pagecode == 0x11", 3);

    const char *base = traffic_write(TRAFFIC_IADT, PACKETS, 1);
    const double bytes = bytes_a_frame(base, PACKETS);

    measure_time(base);
    figure_at_most("Memory that the plugin keeps, a frame", bytes, "bytes", 100);
    if (argc < 2 || strcmp(argv[1], "time") != 0) {
        measure_length(base, bytes);
        measure_links(base, bytes);
    }
    return 0;
}
