/* Measures adtcheck against tshark reading the same file with ADT disabled.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "bench/cost.h"
#include "bench/figure.h"
#include "bench/traffic.h"
#include "kit/kit.h"

#define TWO_DAYS "172800" /* seconds, in which the demo polls with 1.4 million frames */

#define WITHOUT_ADT "--disable-protocol", "adt", "--disable-protocol", "iadt"

enum {
    TCP_PACKETS = 300000,
    ROUNDS = 3,
};

/* A figure means nothing unless the work is done. */
static void
check_judged(const char *capture, uint64_t least_frames)
{
    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--fail-on", "gap", capture), NULL);
    const char *tally = strstr(result.out, "link 0: ");

    g_assert_cmpint(result.status, ==, 0);
    g_assert_nonnull(tally);
    g_assert_cmpuint(g_ascii_strtoull(tally + strlen("link 0: "), NULL, 10), >=, least_frames);
}

static void
measure(const char *heading, const char *capture, uint64_t least_frames)
{
    double ratios[3][ROUNDS];

    check_judged(capture, least_frames);
    for (size_t round = 0; round < ROUNDS; round++) {
        const cost_t filtered =
            cost_of(KIT_ARGS(KIT_TSHARK, "-nr", capture, "-Y", "adt", WITHOUT_ADT));
        const cost_t ours = cost_of(KIT_ARGS(KIT_ADTCHECK, capture));
        /* The least that makes tshark dissect: a listener that wants no tree, and gets nothing. On
         * a port without a dissector, TCP would try all its heuristics. */
        const cost_t bare = cost_of(KIT_ARGS(KIT_TSHARK, "-nr", capture, "-qz", "adt,tree", "-d",
                                             "tcp.port==4169,echo", WITHOUT_ADT));

        ratios[0][round] = ours.seconds / filtered.seconds;
        ratios[1][round] = ours.seconds / bare.seconds;
        ratios[2][round] = ours.bytes / bare.bytes;
    }
    figure_heading(heading);
    figure_at_most("Time against tshark -Y with ADT disabled", figure_median(ratios[0], ROUNDS),
                   "x", 1.5);
    figure_show("Time against the least that tshark can dissect", figure_median(ratios[1], ROUNDS),
                "x");
    figure_at_most("Memory against that", figure_median(ratios[2], ROUNDS), "x", 1.2);
}

int
main(void)
{
    kit_prepare();
    g_setenv("ADTCHECK_TSHARK", KIT_TSHARK, TRUE);

    const char *serial = kit_path("polling.pcap");

    cost_of(KIT_ARGS(KIT_ADTDUMP, "demo", "--scenario", "polling", "--fast", "--duration", TWO_DAYS,
                     "-q", "-w", serial));
    measure("adtcheck, two days of polling on a serial link", serial, 1300000);
    measure("adtcheck, 300,000 packets of LOG SENSE exchanges on iADT",
            traffic_write(TRAFFIC_IADT, TCP_PACKETS, 1), TCP_PACKETS);
    return 0;
}
