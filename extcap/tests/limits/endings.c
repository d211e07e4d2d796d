/* After kill -9 or a full disk, tshark opens the capture with all its whole records.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include <glib/gstdio.h>

#include "capture/writer.h"
#include "core/rig.h"

enum {
    PAYLOAD = 1000,
    HEADERS = ADT_PCAP_PACKET_HEADER_SIZE + ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE,
    OPENING = ADT_PCAP_FILE_HEADER_SIZE + HEADERS + ADT_EVENT_HEADER_SIZE, /* with the rate */
    RECORD = HEADERS + ADT_MIN_FRAME + PAYLOAD,
};

static GByteArray *
new_frame(void)
{
    static const uint8_t payload[PAYLOAD] = {ADT_SOF, ADT_EOF, ADT_ESCAPE};

    return rig_frame(ADT_IU_DATA, 1, payload, sizeof payload);
}

static int64_t
size_of(const char *path)
{
    GStatBuf status;

    g_assert_no_errno(g_stat(path, &status));
    return status.st_size;
}

/* Asserts that tshark reads every record that is whole, and returns how many frames those hold. */
static unsigned
count_whole_frames(const char *capture, const GByteArray *frame)
{
    g_autoptr(GPtrArray) records = rig_records(capture, true);
    g_autoptr(GByteArray) wire = rig_wire(records, ADT_ROLE_DRIVE);
    g_auto(kit_result_t) result = kit_run(
        KIT_ARGS(KIT_TSHARK, "-r", capture, "-T", "fields", "-e", "adt.record.version"), NULL);

    g_assert_true(result.status == 0 || strstr(result.err, "cut short") != NULL);
    g_assert_cmpuint(strlen(result.out), ==, records->len * strlen("1\n"));
    for (guint at = 0; at < wire->len; at += frame->len) {
        g_assert_cmpmem(wire->data + at, MIN(frame->len, wire->len - at), frame->data, frame->len);
    }
    return wire->len / frame->len;
}

static bool
send_until(const rig_pty_t *pty, const GByteArray *frame, const char *capture, int64_t size)
{
    rig_send(pty, frame->data, frame->len);
    return size_of(capture) >= size;
}

static void
test_killed_on_a_busy_line(void)
{
    g_auto(rig_pty_t) pty = rig_pty();
    g_autoptr(GByteArray) frame = new_frame();
    rig_run_t run =
        rig_start(KIT_ARGS(KIT_ADTDUMP, "serial", "--drive", pty.path, "--baud", "921600"));

    RIG_AWAIT(send_until(&pty, frame, run.capture, OPENING + 50 * RECORD));
    g_assert_cmpint(rig_end(&run, SIGKILL), ==, 128 + SIGKILL);
    g_assert_cmpuint(count_whole_frames(run.capture, frame), >=, 50);

    /* The system may also end a write part-way, but no test can time a signal so well. */
    g_assert_no_errno(truncate(run.capture, OPENING + 50 * RECORD - 1));
    g_assert_cmpuint(count_whole_frames(run.capture, frame), ==, 49);
}

/* The room ends one byte short of a record's end, at its end, and within the next one's header. */
static void
test_disk_full(void)
{
    g_autoptr(GByteArray) frame = new_frame();

    for (int spare = -1; spare <= 1; spare++) {
        g_auto(rig_pty_t) pty = rig_pty();
        const int frames = spare < 0 ? 2 : 3;
        g_autofree char *room = g_strdup_printf("--fsize=%d", OPENING + 3 * RECORD + spare);
        rig_run_t run = rig_start(KIT_ARGS("prlimit", room, KIT_ADTDUMP, "serial", "--drive",
                                           pty.path, "--baud", "921600"));

        for (int i = 0; i <= frames; i++) {
            rig_send(&pty, frame->data, frame->len);
        }
        g_assert_cmpint(rig_end(&run, 0), ==, 1);
        g_assert_cmpint(size_of(run.capture), ==, OPENING + frames * RECORD);
        g_assert_cmpuint(count_whole_frames(run.capture, frame), ==, frames);
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/endings/killed-on-a-busy-line", test_killed_on_a_busy_line);
    g_test_add_func("/endings/disk-full", test_disk_full);
    return g_test_run();
}
