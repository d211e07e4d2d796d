/* An encryption key is in no output of the plugin's, however it crosses the link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "rig.h"

#include <glib/gstdio.h>

/* Every key byte is E7h, so that two together are a leak, wherever the key was cut. */
#define KEY_HALF "e7e7e7e7e7e7e7e7e7e7e7e7e7e7e7e7"
#define KEY      KEY_HALF KEY_HALF
#define HEADER   "0010003840000202010000000000000000000020"
#define PAGE     HEADER KEY "00 00 0004 'NAME'"
#define SET_KEY  "b5 20 0010 00 00 0000003c"
#define SHOW     "-oadc.show_keys:TRUE"

enum {
    PAGE_SIZE = 60,
};

static const uint8_t *page;

static void
send_page(rig_t *rig, uint32_t piece)
{
    for (uint32_t offset = 0; offset < PAGE_SIZE; offset += piece) {
        rig_data(rig, true, page, offset, MIN(piece, PAGE_SIZE - offset));
    }
}

static void
add_whole_and_split(rig_t *rig)
{
    rig_out(rig, SET_KEY, PAGE);
    rig_expect(rig, "adc.data", HEADER, "adc.data.hidden", "40", "adc.key.length", "32",
               "adc.encryption.kad.data", "4e414d45", RIG_INFO, "holds a key");
    for (uint32_t piece = 1; piece < PAGE_SIZE; piece += 3) {
        rig_command(rig, SET_KEY);
        send_page(rig, piece);
        rig_expect(rig, "adc.encryption.kad.data", "4e414d45", RIG_INFO, "holds a key");
        rig_response(rig, 0, "");

        rig->fate = RIG_MISSED;
        rig_command(rig, SET_KEY);
        send_page(rig, piece);
        rig_expect(rig, RIG_INFO, "hold");
        rig_response(rig, 0, "");
    }
}

static void
add_troubled(rig_t *rig)
{
    static const rig_fate_t fates[] = {RIG_MISSED, RIG_LOST, RIG_UNHEARD, RIG_CORRUPT,
                                       RIG_CUT_IN_TWO};

    for (size_t i = 0; i < G_N_ELEMENTS(fates); i++) {
        /* The only IU, with and without its command; the first of two; the second. */
        for (int which = 0; which < 4; which++) {
            const uint32_t first = which < 2 ? PAGE_SIZE : 28;

            rig->fate = which == 1 ? RIG_MISSED : RIG_SEEN;
            rig_command(rig, SET_KEY);
            for (uint32_t offset = 0; offset < PAGE_SIZE;
                 offset += offset == 0 ? first : PAGE_SIZE) {
                rig->fate = (offset > 0) == (which == 3) ? fates[i] : RIG_SEEN;
                rig_data(rig, true, page, offset, offset == 0 ? first : PAGE_SIZE - first);
                if (rig->unacknowledged->len > 0) {
                    rig_recover(rig, ADT_ROLE_AUTOMATION);
                }
            }
            rig_response(rig, 0, "");
        }
    }
}

static void
add_odd(rig_t *rig)
{
    /* The tap misses a response and the next command, so the key falls to an older exchange. */
    rig_command(rig, "4d 00 51 00 00 0000 0100");
    send_page(rig, 28);
    rig_response(rig, 0, "");

    /* Or to one that has ended. */
    rig_in(rig, "12 00 00 00 01", "12");
    send_page(rig, 8);
    rig_expect(rig, "adc.command", "", "adc.data.problem", "1");
    rig_response(rig, 0, "");

    /* The tap misses the command, and sees the first IU damaged, on a link with no past. */
    rig->link = 1;
    rig->fate = RIG_MISSED;
    rig_command(rig, SET_KEY);
    rig->fate = RIG_CORRUPT;
    send_page(rig, 28);
    rig_response(rig, 0, "");
    rig->link = 0;

    /* The unit is taken for a changer. */
    rig->initiator = ADT_ROLE_DRIVE;
    rig_out(rig, SET_KEY, PAGE);
    rig->initiator = ADT_ROLE_AUTOMATION;

    /* The command fails half-way. */
    rig_command(rig, SET_KEY);
    rig_data(rig, true, page, 0, 40);
    rig_response(rig, 2, "70 00 0b 00000000 00");

    /* The port gives each IU the offset 0. */
    rig_command(rig, SET_KEY);
    rig_data(rig, true, page, 0, 28);
    rig_data(rig, true, page + 28, 0, PAGE_SIZE - 28);
    rig_response(rig, 0, "");

    /* DATA LENGTH leaves half the key outside the data. */
    g_autoptr(GByteArray) payload = rig_bytes("00000000 00000024" PAGE, 0);

    rig_command(rig, SET_KEY);
    rig_frame(rig, ADT_ROLE_AUTOMATION, ADT_IU_DATA, payload->data, payload->len);
    rig_response(rig, 0, "");

    /* The page is not the one announced, or its length leaves the key out. */
    rig_out(rig, SET_KEY, "0011003840000202010000000000000000000020" KEY "00 00 0004 'NAME'");
    rig_out(rig, SET_KEY, "0010001440000202010000000000000000000020" KEY "00 00 0004 'NAME'");

    /* Other pages and protocols that hold keys, or may. */
    rig_out(rig, "b5 20 0011 00 00 00000024", "0011 0020" KEY);
    rig_expect(rig, RIG_INFO, "may hold a key");
    rig_out(rig, "b5 41 0102 00 00 00000020", KEY);
    rig_in(rig, "a2 20 0030 00 00 00000100", "0030 0020" KEY);
}

static rig_t *
make_capture(const char *name)
{
    rig_t *rig = rig_new(name);

    add_whole_and_split(rig);
    add_troubled(rig);
    add_odd(rig);
    return rig;
}

static const char *
find_key(const char *output)
{
    /* In hex, with or without separators; or as text, in which such bytes become U+FFFD. */
    static const char *const signs[] = {"e7e7", "e7:e7", "e7 e7", "\xef\xbf\xbd", "\\347"};
    const char *found = NULL;

    for (size_t i = 0; found == NULL && i < G_N_ELEMENTS(signs); i++) {
        found = strstr(output, signs[i]);
    }
    return found;
}

static void
test_hidden(void)
{
    g_autoptr(rig_t) rig = make_capture("hidden.pcap");

    rig_check(rig, NULL);
    rig_check_any_order(rig);

    /* Wireshark's own upper-PDU layer has a field that holds the whole record. */
    const char *const *const formats[] = {
        KIT_ARGS(SHOW, "-P", "-O", "adt,adc"),
        KIT_ARGS(SHOW, "-2", "-O", "adt,adc"),
        KIT_ARGS(SHOW, "-T", "pdml", "-J", "adt adc"),
        KIT_ARGS(SHOW, "-T", "json", "-J", "adt adc"),
        KIT_ARGS(SHOW, "-T", "ek", "-J", "adt adc"),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        g_autofree char *shown = kit_tshark(rig_path(rig), formats[i]);
        g_autofree char *hidden = kit_tshark(rig_path(rig), formats[i] + 1);

        g_assert_nonnull(find_key(shown));
        g_assert_cmpstr(find_key(hidden), ==, NULL);
    }
}

static void
test_not_quoted_by_adtcheck(void)
{
    g_autoptr(rig_t) rig = make_capture("quoted.pcap");

    g_array_set_size(rig->expectations, 0); /* another test checks them */
    rig->link = 1;
    rig_fast(rig, ADT_IU_VHF_DATA, "01 17 00 00");
    rig->fate = RIG_CORRUPT;
    rig_command(rig, "00 00 00 00 00 00");

    g_autofree char *harmless = g_strdup_printf(":%u: fault corrupt-frame: checksum", rig->packet);
    g_autofree char *secret = kit_fields(
        rig_path(rig), "adt.finding.message contains \"part of a key\"", "frame.number", NULL);
    g_auto(GStrv) frames = g_strsplit(g_strchomp(secret), "\n", -1);
    g_auto(kit_result_t) check =
        kit_run(KIT_ARGS(KIT_ADTCHECK, "--tshark", KIT_TSHARK, rig_path(rig)), NULL);

    g_assert_cmpuint(g_strv_length(frames), >=, 8);
    for (char **frame = frames; *frame != NULL; frame++) {
        g_autofree char *line = g_strdup_printf(":%s: fault corrupt-frame: no details", *frame);

        g_assert_cmpstr(strstr(check.out, line) != NULL ? line : check.out, ==, line);
    }
    g_assert_nonnull(strstr(check.out, harmless));
}

static void
test_data_source(void)
{
    g_autoptr(rig_t) rig = rig_new("source.pcap");

    rig_command(rig, SET_KEY);
    send_page(rig, 28);
    g_autofree char *dump = kit_tshark(rig_path(rig), KIT_ARGS("-x", "-Y", "adc.key.length"));
    const char *source = strstr(dump, "Reassembled SCSI data, key zeroed");

    g_assert_nonnull(source);
    g_assert_nonnull(strstr(source, "4e 41 4d 45"));
    g_assert_null(strstr(source, "e7"));
}

static void
test_shown_on_request(void)
{
    g_autoptr(rig_t) rig = rig_new("shown.pcap");

    rig_out(rig, SET_KEY, PAGE);
    rig_expect(rig, "adc.key.value", KEY, "adc.data", HEADER KEY "000000044e414d45",
               "adc.data.hidden", "", RIG_INFO, "holds a key");
    rig_command(rig, SET_KEY);
    send_page(rig, 28);
    rig_expect(rig, "adc.key.value", KEY);
    rig_check(rig, KIT_ARGS(SHOW));
}

/* Export Objects gets a firmware piece, once, and nothing that may hold a key. */
static void
test_not_exported(void)
{
    g_autoptr(rig_t) rig = make_capture("export.pcap");
    g_autofree char *option = g_strconcat("adt,", kit_path("objects"), NULL);
    unsigned firmware_count = 0;

    g_array_set_size(rig->expectations, 0);
    rig_out(rig, "3b 05 00 000000 000008", "'FIRMWARE'");
    g_assert_cmpint(g_mkdir_with_parents(kit_path("objects"), 0777), ==, 0);
    g_assert_cmpint(g_chmod(kit_path("objects"), 0777), ==, 0);
    g_free(kit_tshark(rig_path(rig), KIT_ARGS(SHOW, "-q", "--export-objects", option)));

    g_autoptr(GDir) folder = g_dir_open(kit_path("objects"), 0, NULL);

    for (const char *name = g_dir_read_name(folder); name != NULL; name = g_dir_read_name(folder)) {
        g_autofree char *path = g_build_filename(kit_path("objects"), name, NULL);
        g_autofree char *bytes = NULL;
        size_t size = 0;

        g_assert_true(g_file_get_contents(path, &bytes, &size, NULL));
        g_assert_null(memchr(bytes, 0xe7, size));
        firmware_count += strcmp(bytes, "FIRMWARE") == 0;
    }
    g_assert_cmpuint(firmware_count, ==, 1);
}

static void
test_warning(void)
{
    g_autoptr(rig_t) rig = rig_new("warning.pcap");

    rig_out(rig, SET_KEY, PAGE);
    g_autofree char *expected = g_strdup_printf("%u\n", rig->packet);

    /* None of these has a key: encryption turned off, damage once the exchange is over, and data
     * that merely starts like the page. */
    rig_out(rig, "b5 20 0010 00 00 00000014", "0010 0010 40000000 01000000 00000000 0000 0000");
    rig->fate = RIG_CORRUPT;
    rig_fast(rig, ADT_IU_AER, "01 20 00 00");
    rig_out(rig, "3b 02 00 000000 000040", HEADER KEY "000000000000000000000000");

    g_autofree char *warned =
        kit_fields(rig_path(rig), "adc.key.present || adc.key.possible", "frame.number", NULL);
    g_autofree char *summary = kit_tshark(rig_path(rig), KIT_ARGS("-q", "-z", "expert,warn"));

    g_assert_cmpstr(warned, ==, expected);
    g_assert_nonnull(strstr(summary, "The capture holds an encryption key"));
}

#ifdef HAS_ADTDUMP
/* Whatever the plugin hides, adtdump removes. */
static void
test_redacted(void)
{
    g_autoptr(rig_t) rig = make_capture("original.pcap");
    const char *copy = kit_path("copy.pcap");

    g_array_set_size(rig->expectations, 0);

    g_auto(kit_result_t) result =
        kit_run(KIT_ARGS(KIT_ADTDUMP, "redact", rig_path(rig), "-w", copy), NULL);
    g_autofree char *left = kit_fields(
        copy, "frame contains e7:e7 || adc.key.present || adc.key.possible", "frame.number", NULL);
    g_autofree char *names =
        kit_fields(copy, "adc.encryption.kad.data", "adc.key.value", KIT_ARGS(SHOW));

    g_assert_cmpint(result.status, ==, 0);
    g_assert_cmpstr(left, ==, "");
    g_assert_true(g_str_has_prefix(names, "0000000000000000"));
    g_assert_null(strstr(names, "e7"));
}
#endif

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_autoptr(GByteArray) bytes = rig_bytes(PAGE, 0);

    page = bytes->data;
    g_test_add_func("/keys/hidden", test_hidden);
    g_test_add_func("/keys/data-source", test_data_source);
    g_test_add_func("/keys/shown-on-request", test_shown_on_request);
    g_test_add_func("/keys/not-exported", test_not_exported);
    g_test_add_func("/keys/warning", test_warning);
    g_test_add_func("/keys/not-quoted-by-adtcheck", test_not_quoted_by_adtcheck);
#ifdef HAS_ADTDUMP
    g_test_add_func("/keys/redacted", test_redacted);
#endif
    return g_test_run();
}
