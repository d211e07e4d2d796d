/* The bridge between two pseudo-terminals.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/rig.h"

#define BRIDGE(library, drive, ...)                                                                \
    KIT_ARGS(KIT_ADTDUMP, "bridge", "--automation", (library).path, "--drive", (drive).path,       \
             __VA_ARGS__)

static void
pass(const rig_pty_t *from, const rig_pty_t *to, GByteArray *wire)
{
    rig_send(from, wire->data, wire->len);
    rig_expect(to->device, wire->data, wire->len);
    g_byte_array_unref(wire);
}

static void
test_each_byte_at_once(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    const char *const *argv =
        KIT_ARGS("env", SHIM_PRELOAD, "ASAN_OPTIONS=verify_asan_link_order=0", KIT_ADTDUMP,
                 "bridge", "--automation", library.path, "--drive", drive.path, "--baud", "9600");

    for (size_t skip = 0; skip <= 3; skip += 3) {
        rig_run_t run = rig_start(argv + skip);
        uint8_t all[256];

        for (size_t i = 0; i < sizeof all; i++) {
            all[i] = (uint8_t)i;
            pass(&library, &drive, g_byte_array_append(g_byte_array_new(), all + i, 1));
            pass(&drive, &library, g_byte_array_append(g_byte_array_new(), all + i, 1));
        }
        g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);

        g_autoptr(GPtrArray) records = rig_records(run.capture, false);
        g_autoptr(GByteArray) wire = rig_wire(records, ADT_ROLE_DRIVE);
        g_assert_cmpmem(wire->data, wire->len, all, sizeof all);
    }
}

static GByteArray *
ack(void)
{
    return rig_frame(ADT_IU_ACK, 0, NULL, 0);
}

/* Writes until the bridge has stopped reading, or `most`. Returns how many bytes that was. */
static size_t
fill(const rig_pty_t *pty, const uint8_t *bytes, size_t most)
{
    GPollFD room = {.fd = pty->device, .events = G_IO_OUT};
    size_t sent = 0;

    fcntl(pty->device, F_SETFL, O_NONBLOCK);
    while (sent < most && g_poll(&room, 1, 300) > 0) {
        const ssize_t count = write(pty->device, bytes + sent, most - sent);
        sent += (size_t)MAX(count, 0);
    }
    fcntl(pty->device, F_SETFL, 0);
    return sent;
}

static void
test_final_ack_drains_first(void)
{
    static const uint8_t filler[40000]; /* more than a pseudo-terminal takes unread */
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autoptr(GByteArray) last = rig_frame(ADT_IU_VENDOR, 1, filler, sizeof filler);
    g_autoptr(GByteArray) final_ack = ack();
    rig_run_t run = rig_start(BRIDGE(library, drive, "--quiet"));

    pass(&library, &drive, rig_login(153600, false));
    pass(&drive, &library, ack());
    pass(&drive, &library, rig_login(153600, true));
    pass(&library, &drive, ack());
    pass(&library, &drive, rig_login(153600, true));

    /* The library is not reading, so the final ACK cannot leave the bridge. */
    g_byte_array_append(last, final_ack->data, final_ack->len);
    rig_send(&drive, last->data, last->len);
    RIG_AWAIT(rig_story_has(run.capture, "rate:153600"));
    g_assert_cmpuint(rig_pty_rate(&drive), ==, 153600);
    g_assert_cmpuint(rig_pty_rate(&library), ==, 9600);

    /* What the drive sends at the new rate waits for it. */
    g_autoptr(GByteArray) poll = kit_hex(RIG_POLL);
    rig_send(&drive, poll->data, poll->len);
    rig_expect(library.device, last->data, last->len);
    rig_expect(library.device, poll->data, poll->len);
    g_assert_cmpuint(rig_pty_rate(&library), ==, 153600);
    g_assert_cmpint(rig_end(&run, SIGTERM), ==, 0);
}

static void
test_back_pressure_and_stalled_reader(void)
{
    enum {
        SIZE = 1000000
    };
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    g_autofree uint8_t *bytes = g_malloc(SIZE);

    for (size_t i = 0; i < SIZE; i++) {
        bytes[i] = (uint8_t)g_rand_int(dice);
    }
    g_assert_cmpint(mkfifo(kit_path("stalled"), 0600), ==, 0);

    const int fifo = open(kit_path("stalled"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    rig_run_t run = rig_spawn(BRIDGE(library, drive, "--baud", "921600", "--queue-size", "256k",
                                     "-w", kit_path("stalled")));
    RIG_AWAIT(rig_is_readable(fifo));

    /* While the drive takes nothing, the bridge holds only so much, and the other way still works.
     */
    size_t sent = fill(&library, bytes, SIZE);
    g_assert_cmpuint(sent, <, SIZE / 4);
    pass(&drive, &library, ack());
    rig_expect(drive.device, bytes, sent);

    for (size_t count; sent < SIZE; sent += count) {
        count = fill(&library, bytes + sent, MIN(SIZE - sent, 30000));
        rig_expect(drive.device, bytes + sent, count);
    }
    close(fifo);
    g_assert_cmpint(rig_end(&run, 0), ==, 0);
}

static void
test_in_tshark(void)
{
    g_auto(rig_pty_t) library = rig_pty();
    g_auto(rig_pty_t) drive = rig_pty();
    g_autofree char *automation_pref =
        g_strconcat("extcap.adt_bridge.automation:", library.path, NULL);
    g_autofree char *drive_pref = g_strconcat("extcap.adt_bridge.drive:", drive.path, NULL);
    rig_run_t run =
        rig_spawn(KIT_ARGS(KIT_TSHARK, "-l", "-i", "adt-bridge", "-o", automation_pref, "-o",
                           drive_pref, "-Tfields", "-Eseparator=|", "-eadt.kind", "-eadt.sender"));

    RIG_AWAIT(rig_has_said(&run, "3|0\n"));
    pass(&library, &drive, kit_hex(RIG_POLL));
    pass(&drive, &library, kit_hex(RIG_ACK));
    RIG_AWAIT(rig_has_said(&run, "1|1\n1|2\n"));
    g_assert_cmpint(rig_end(&run, SIGINT), ==, 0);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/bridge/each-byte-at-once", test_each_byte_at_once);
    g_test_add_func("/bridge/final-ack-drains-first", test_final_ack_drains_first);
    g_test_add_func("/bridge/back-pressure-and-stalled-reader",
                    test_back_pressure_and_stalled_reader);
    g_test_add_func("/bridge/in-tshark", test_in_tshark);
    return g_test_run();
}
