/* The capture filter that Wireshark presets when it is used from another machine.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "dump.h"
#include "kit/capture.h"
#include "packets.h"

/* Runs a program with one of the variables set. */
#define WITH(setting, ...)                                                                         \
    kit_run(KIT_ARGS("env", "-u", "SSH_CONNECTION", "-u", "SSH_CLIENT", "-u", "REMOTEHOST", "-u",  \
                     "DISPLAY", setting, __VA_ARGS__),                                             \
            NULL)

#define SSH        "SSH_CONNECTION=192.0.2.1 50022 192.0.2.2 22"
#define SSH_PRESET "not (tcp port 50022 and host 192.0.2.1 and tcp port 22 and host 192.0.2.2)"

static void
test_validation(void)
{
    static const struct {
        const char *setting;
        const char *filter;
        bool is_preset;
    } cases[] = {
        {SSH, SSH_PRESET, true},
        {"SSH_CONNECTION=fe80::1%eth0 50022 fe80::2%eth0 22",
         "not (tcp port 50022 and host fe80::1 and tcp port 22 and host fe80::2)", true},
        {"SSH_CLIENT=192.0.2.1 50022 22", "not (tcp port 50022 and host 192.0.2.1 and tcp port 22)",
         true},
        {"REMOTEHOST=fe80::1%eth0", "not host fe80::1", true},
        {"DISPLAY=desk.example:0.0", "not host desk.example", true},
        {"DISPLAY=TCP/localhost:10", "not host localhost", true},
        {"DISPLAY=2001:db8::1:0", "not host 2001:db8::1", true},
        {SSH, SSH_PRESET " and tcp", false},
        {SSH, "not host 192.0.2.1", false},
        {"SSH_CONNECTION=", SSH_PRESET, false},
        {"REMOTEHOST=localhost", "not host localhost", false},
        {"DISPLAY=localhost:10.0", "not host localhost", false},
        {"DISPLAY=:0", "not host 192.0.2.1", false},
        {"UNRELATED=", SSH_PRESET, false},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(kit_result_t) result =
            WITH(cases[i].setting, KIT_ADTDUMP, "--extcap-interface", "adt-serial",
                 "--extcap-capture-filter", cases[i].filter);

        g_assert_cmpstr(result.err, ==, "");
        g_assert_cmpstr(result.out, ==,
                        cases[i].is_preset
                            ? ""
                            : "this interface takes no capture filter; use a display filter\n");
    }
}

static void
test_capture(void)
{
    g_auto(kit_result_t) preset = WITH(SSH, KIT_TSHARK, "-i", "adt-demo", "-f", SSH_PRESET, "-c",
                                       "1", "-T", "fields", "-e", "adt.link");
    g_auto(kit_result_t) typed = WITH(SSH, KIT_TSHARK, "-i", "adt-demo", "-f", "tcp", "-c", "1");

    g_assert_true(g_str_has_prefix(preset.out, "0\n"));
    g_assert_nonnull(strstr(typed.err, "takes no capture filter"));
}

/* The user sits at the very machine whose traffic the file holds. */
static void
test_capture_file(void)
{
    kit_capture_t *capture = kit_capture_new("in.pcap", 1);
    segment_t segment = packets_segment(4, true);

    segment.payload = (const uint8_t *)POLL_FRAME;
    segment.captured = segment.length = FRAME_SIZE;
    g_autoptr(GByteArray) packet = packets_build(ETHERNET_IPV4, NULL, &segment);

    kit_capture_packet(capture, 0, packet->data, packet->len);
    g_autofree char *input = g_strconcat("extcap.adt_net.read:", kit_capture_close(capture), NULL);
    g_auto(kit_result_t) result =
        WITH("REMOTEHOST=192.0.2.1", KIT_TSHARK, "-i", "adt-net", "-f", "not host 192.0.2.1", "-o",
             input, "-Y", "adt.iu", "-T", "fields", "-e", "adt.iu");

    g_assert_cmpstr(result.out, ==, "0x20\n");
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/preset/validation", test_validation);
    g_test_add_func("/preset/capture", test_capture);
    g_test_add_func("/preset/capture-file", test_capture_file);
    return g_test_run();
}
