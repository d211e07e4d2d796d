/* Every decoder: on its sample, on the sample cut at every length, and on damaged copies.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "samples.h"
#include "wire/bytes.h"

static void
address(rig_t *rig, const sample_t *sample)
{
    rig->initiator = sample->changer ? ADT_ROLE_DRIVE : ADT_ROLE_AUTOMATION;
}

static void
test_samples(void)
{
    g_autoptr(rig_t) rig = rig_new("samples.pcap");

    for (const sample_t *sample = samples; sample->cdb != NULL; sample++) {
        address(rig, sample);
        rig_command(rig, sample->cdb);
        rig_expect_all(rig, sample->in_cdb);
        if (sample->data != NULL) {
            g_autoptr(GByteArray) data = rig_bytes(sample->data, 0);

            rig_data(rig, sample->out, data->data, 0, data->len);
            rig_expect_all(rig, sample->in_data);
            rig_expect(rig, "adc.data.fragment", "", "adc.list.rest", "");
        }
        rig_response(rig, 0, "");
        rig_expect(rig, "scsi.status", "0x00", "adc.data.problem", "", RIG_INFO, ": Good");
    }
    rig->initiator = ADT_ROLE_AUTOMATION;
    for (const sense_sample_t *sample = sense_samples; sample->sense != NULL; sample++) {
        rig_command(rig, "1b 00 00 00 01");
        rig_response(rig, 2, sample->sense);
        rig_expect_all(rig, sample->expected);
    }
    rig_command(rig, "00");
    rig_response(rig, 0x08, "");
    rig_expect(rig, RIG_INFO, "TEST UNIT READY: Busy");
    rig_check(rig, NULL);
}

/* With the whole tree and the columns built, nothing throws, and every frame is decoded. */
static void
check_survives(rig_t *rig, unsigned at_least)
{
    g_autofree char *output =
        kit_fields(rig_path(rig), "adc || _ws.malformed || _ws.short || _ws.unreassembled",
                   "_ws.malformed _ws.short _ws.unreassembled " RIG_INFO,
                   KIT_ARGS("-o", "adc.show_keys:TRUE"));
    g_auto(GStrv) lines = g_strsplit(g_strchomp(output), "\n", -1);

    g_assert_cmpuint(g_strv_length(lines), >=, at_least);
    for (char **line = lines; *line != NULL; line++) {
        if (!g_str_has_prefix(*line, "|||")) {
            g_error("%s", *line);
        }
    }
}

static void
test_every_length(void)
{
    g_autoptr(rig_t) rig = rig_new("lengths.pcap");
    unsigned count = 0;

    for (const sample_t *sample = samples; sample->cdb != NULL; sample++) {
        g_autoptr(GByteArray) cdb = rig_bytes(sample->cdb, 20);
        g_autoptr(GByteArray) data = rig_bytes(sample->data != NULL ? sample->data : "", 0);

        address(rig, sample);
        for (size_t length = 0; length <= cdb->len; length++, count++) {
            rig_command_expanded(rig, cdb->data, length);
            rig_response(rig, 0, "");
        }
        for (size_t length = 0; length < data->len; length++, count += 3) {
            rig_transfer(rig, sample->cdb, sample->out, data->data, length);
        }
    }
    for (const sense_sample_t *sample = sense_samples; sample->sense != NULL; sample++) {
        g_autoptr(GByteArray) sense = rig_bytes(sample->sense, 0);

        for (size_t length = 0; length < sense->len; length++, count += 2) {
            rig_command(rig, "00");
            rig_response_bytes(rig, 2, sense->data, length);
        }
    }
    static const uint16_t codes[] = {0, 1, 2, 3, 4, 5, 0x101, 0x200, 0x201, 0x301, 0x8000};
    uint8_t parameter[30];

    memset(parameter, 0xff, sizeof parameter);
    for (size_t length = 0; length <= sizeof parameter; length++) {
        rig_fast_bytes(rig, ADT_IU_VHF_DATA, parameter, length);
        rig_fast_bytes(rig, ADT_IU_AER_CONTROL, parameter, length);
        for (size_t i = 0; i < G_N_ELEMENTS(codes); i++) {
            adt_put16(parameter, codes[i]);
            rig_fast_bytes(rig, ADT_IU_AER_EXPANDED, parameter, length);
            rig_fast_bytes(rig, ADT_IU_AER_EXPANDED_CONTROL, parameter, length);
        }
    }
    check_survives(rig, count);
}

/* Each byte in turn is made 00h and FFh, so that every length field lies in both directions. */
static void
test_wrong_bytes(void)
{
    g_autoptr(rig_t) rig = rig_new("wrong.pcap");
    unsigned count = 0;

    for (const sample_t *sample = samples; sample->cdb != NULL; sample++) {
        g_autoptr(GByteArray) data = rig_bytes(sample->data != NULL ? sample->data : "", 0);

        address(rig, sample);
        for (unsigned i = 0; i < 2 * data->len; i++, count += 3) {
            const uint8_t right = data->data[i / 2];

            data->data[i / 2] = i % 2 == 0 ? 0x00 : 0xff;
            rig_transfer(rig, sample->cdb, sample->out, data->data, data->len);
            data->data[i / 2] = right;
        }
    }
    check_survives(rig, count);
}

/* More fields than Wireshark allows in one packet. */
static void
test_huge_list(void)
{
    enum {
        SIZE = 0x180008,
        PIECE = 0x8000
    };
    g_autoptr(rig_t) rig = rig_new("huge.pcap");
    g_autoptr(GByteArray) data = rig_bytes("0000 ffff 00 180000  02 00 000c 00 17fff8", SIZE);

    rig->initiator = ADT_ROLE_DRIVE;
    rig_command(rig, "b8 00 0000 ffff 00 ffffff");
    for (uint32_t offset = 0; offset < SIZE; offset += PIECE) {
        rig_data(rig, false, data->data, offset, MIN(PIECE, SIZE - offset));
    }
    g_autofree char *found =
        kit_fields(rig_path(rig), "adc.list.rest && scsi_smc.ea && !_ws.malformed",
                   "adc.reassembled.length", NULL);

    g_assert_cmpstr(found, ==, "1572872\n");
}

static void
expect_name(rig_t *rig, const char *cdb, const char *name)
{
    rig_command(rig, cdb);
    rig_expect(rig, "adc.command", name);
    rig_response(rig, 0, "");
    rig_expect(rig, "adc.command", name);
}

static void
test_device_types(void)
{
    g_autoptr(rig_t) rig = rig_new("types.pcap");

    rig->lun = 1;
    expect_name(rig, "2b", "LOCATE(10)");
    expect_name(rig, "9f 1f", "NOTIFY DATA TRANSFER DEVICE");
    rig_in(rig, "12 00 00 00 01", "08");
    expect_name(rig, "2b", "POSITION TO ELEMENT");
    expect_name(rig, "b5", "REQUEST VOLUME ELEMENT ADDRESS");
    rig_in(rig, "12 00 00 00 01", "7f"); /* no unit: nothing is learnt */
    expect_name(rig, "1b", "OPEN/CLOSE IMPORT/EXPORT ELEMENT");

    /* It holds for that LUN, link and direction alone. */
    rig->lun = 2;
    expect_name(rig, "a3 1e", "READ DYNAMIC RUNTIME ATTRIBUTE");
    rig_in(rig, "12 01 80 00 ff", "12 80 0000");
    expect_name(rig, "a3 1e", "REPORT AUTOMATION DEVICE ATTRIBUTES");
    expect_name(rig, "2b", "Unknown command 0x2b");
    rig->initiator = ADT_ROLE_DRIVE;
    expect_name(rig, "2b", "POSITION TO ELEMENT");
    rig->initiator = ADT_ROLE_AUTOMATION;
    rig->lun = 1;
    rig->link = 1;
    expect_name(rig, "2b", "LOCATE(10)");
    expect_name(rig, "a3 19", "MAINTENANCE IN");
    expect_name(rig, "c2", "Vendor command 0xc2");
    rig_check(rig, NULL);
    rig_check_any_order(rig);
}

/* The operation codes that each standard assigns. */
static void
test_all_named(void)
{
    static const char *const sets[][2] = {
        {"00",
         "00 03 12 15 16 17 18 1a 1c 1d 1e 39 3a 3b 3c 40 4c 4d 55 56 57 5a 5e 5f 7f 83 84 86 87 "
         "8c 8d 9b 9e 9f a0 a2 a3 a4 a9 ab b5"},
        {"01", "01 04 05 08 0a 0b 0f 10 11 13 14 19 1b 2b 34 44 80 81 82 88 8a 8f 91 92 93"},
        {"08", "07 1b 2b 37 44 a5 a6 a7 b4 b5 b6 b8"},
        {"12", "1b 44 b5"},
    };
    g_autoptr(rig_t) rig = rig_new("names.pcap");

    for (size_t i = 0; i < G_N_ELEMENTS(sets); i++) {
        g_auto(GStrv) opcodes = g_strsplit(sets[i][1], " ", -1);

        rig_in(rig, "12 00 00 00 01", sets[i][0]);
        for (char **opcode = opcodes; *opcode != NULL; opcode++) {
            rig_command(rig, *opcode);
            rig_response(rig, 0, "");
        }
    }
    rig_command(rig, "02");
    g_autofree char *unknown =
        kit_fields(rig_path(rig), "adc.command contains \"command 0x\"", "adc.opcode", NULL);

    g_assert_cmpstr(unknown, ==, "0x02\n");
}

static void
test_device_preferences(void)
{
    g_autoptr(rig_t) rig = rig_new("preferences.pcap");

    rig_in(rig, "12 00 00 00 01", "01");
    expect_name(rig, "2b", "POSITION TO ELEMENT");
    rig->initiator = ADT_ROLE_DRIVE;
    expect_name(rig, "2b", "LOCATE(10)");
    rig_check(
        rig, KIT_ARGS("-o", "adc.drive_device_type:changer", "-o", "adc.library_device_type:tape"));
}

/* A filter that names only one of Wireshark's fields must still make us build the tree. */
static void
test_borrowed_filter(void)
{
    g_autoptr(rig_t) rig = rig_new("filter.pcap");

    rig_command(rig, "1b 00 00 00 01");
    rig_response(rig, 2, sense_samples[0].sense);
    g_autofree char *sense = kit_tshark(rig_path(rig), KIT_ARGS("-Y", "scsi.sns.key == 2"));
    g_autofree char *load = kit_tshark(rig_path(rig), KIT_ARGS("-Y", "scsi_ssc.load == 1"));

    g_assert_nonnull(strstr(sense, "LOAD UNLOAD: Not Ready, Medium Not Present"));
    g_assert_nonnull(strstr(load, "LOAD UNLOAD, load"));
}

/* Rows of one name must agree, and each borrowed field must be there to borrow. */
static void
test_field_list(void)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS(KIT_TSHARK, "-G", "fields"), NULL);
    g_autoptr(GHashTable) names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    char *rest = NULL;

    for (char *line = strtok_r(result.out, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        const char *name = strstr(line, "\tadc.");

        if (name != NULL) {
            g_assert_cmpint(strncmp(name, "\tadc.scsi", 9), !=, 0);
            g_assert_true(g_hash_table_add(names, g_strndup(name + 1, strcspn(name + 1, "\t"))));
        }
    }
    g_assert_true(g_hash_table_contains(names, "adc.vhf.changed"));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/decode/samples", test_samples);
    g_test_add_func("/decode/every-length", test_every_length);
    g_test_add_func("/decode/wrong-bytes", test_wrong_bytes);
    g_test_add_func("/decode/huge-list", test_huge_list);
    g_test_add_func("/decode/all-named", test_all_named);
    g_test_add_func("/decode/device-types", test_device_types);
    g_test_add_func("/decode/device-preferences", test_device_preferences);
    g_test_add_func("/decode/borrowed-filter", test_borrowed_filter);
    g_test_add_func("/decode/field-list", test_field_list);
    return g_test_run();
}
