/* Headers, payloads and records, against bytes worked out from the standard and the manual.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "kit/kit.h"
#include "wire/iu.h"
#include "wire/record.h"

static void
assert_bytes(const uint8_t *bytes, size_t length, const char *hex)
{
    g_autoptr(GByteArray) expected = kit_hex(hex);
    g_assert_cmpmem(bytes, length, expected->data, expected->len);
}

static void
test_frame(void)
{
    const adt_header_t header = {ADT_PROTOCOL_FAST_ACCESS, 2, true, 5, 3, false, 4};
    const uint8_t payload[] = {0x5d, 0x7f, 0x5b, 0x2a};
    uint8_t frame[9];
    uint8_t wire[ADT_WIRE_SIZE(9)];

    /* FFh ^ 22h ^ D3h ^ 04h ^ 5Dh ^ 7Fh ^ 5Bh ^ 2Ah = 59h */
    g_assert_cmpuint(adt_frame_build(&header, payload, frame), ==, sizeof frame);
    assert_bytes(wire, adt_frame_to_wire(frame, sizeof frame, wire),
                 "5b 22d30004 7fdd 7fff 7fdb 2a 59 5d");

    const adt_header_t read = adt_header_decode(frame);
    g_assert_cmpint(adt_iu(adt_revision(ADT_REVISION_ADT3), &read), ==, ADT_IU_AER);
    g_assert_true(read.x_origin && read.exchange_id == 5 && read.frame_number == 3 &&
                  !read.reserved);
}

static void
test_checksum_at_every_length(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    uint8_t bytes[200];
    uint8_t expected = 0xff;

    for (size_t length = 1; length <= sizeof bytes; length++) {
        bytes[length - 1] = (uint8_t)g_rand_int(random);
        expected ^= bytes[length - 1];
        g_assert_cmphex(adt_checksum(bytes, length), ==, expected);
    }
}

static void
test_login(void)
{
    g_autoptr(GByteArray) table_c4 = kit_hex("00 20 00 83 0400 0480");
    g_autoptr(GByteArray) draft = kit_hex("40 05 0200 00c0");
    adt_login_t login;

    g_assert_false(adt_login_decode(adt_revision_find("ADT-3"), table_c4->data, 7, &login));
    g_assert_true(adt_login_decode(adt_revision_find("ADT-3"), table_c4->data, 8, &login));
    g_assert_true(!login.accept && login.aoe && login.major == 1 && login.minor == 0);
    g_assert_true(login.max_ack_offset == 3 && login.max_payload_size == 1024 &&
                  login.baud == 115200);

    g_assert_true(adt_login_decode(adt_revision_find("02-329r2"), draft->data, 6, &login));
    g_assert_true(login.accept && login.aoe);
    g_assert_true(login.max_ack_offset == 5 && login.max_payload_size == 512 &&
                  login.baud == 19200);
    g_assert_null(adt_revision_find("adt-"));
}

static void
test_nak(void)
{
    static const struct {
        const char *revision;
        uint8_t payload;
        bool recover;
        adt_nak_reason_t reason;
    } cases[] = {
        {"adt-3", 0x83, true, ADT_NAK_UNEXPECTED_NUMBER},
        {"adt-3", 0x44, false, ADT_NAK_RESERVED},
        {"adt-3", 0x3f, false, ADT_NAK_VENDOR},
        {"adt-3", 0x7f, false, ADT_NAK_VENDOR_PROTOCOL},
        {"02-329r2", 0x07, true, ADT_NAK_UNEXPECTED_NUMBER},
        {"02-329r2", 0x83, false, ADT_NAK_ILLEGAL_PAUSE},
        {"03-355r1", 0x81, true, ADT_NAK_BAD_CHECKSUM},
        {"03-355r6", 0x82, true, ADT_NAK_UNEXPECTED_NUMBER},
        {"03-355r6", 0x00, false, ADT_NAK_OVER_LENGTH},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        const adt_nak_t nak =
            adt_nak_decode(adt_revision_find(cases[i].revision), cases[i].payload);
        g_assert_true(nak.recover == cases[i].recover);
        g_assert_cmpint(nak.reason, ==, cases[i].reason);
    }
}

/* The example of 4.11.1, and iADT. */
static void
test_timeout(void)
{
    g_assert_cmpint(adt_ack_timeout(9600, 1024, 2) / ADT_NS_PER_MS, ==, 2281);
    g_assert_cmpint(adt_ack_timeout(0, 1024, 2) / ADT_NS_PER_MS, ==, 2500);
}

static void
test_record(void)
{
    const adt_record_t record = {
        ADT_RECORD_FRAME, ADT_ROLE_DRIVE,      ADT_END_NONE,       0x01020304,
        115200,           ADT_DAMAGE_CHECKSUM, ADT_RECORD_UNTIMED, 0};
    uint8_t bytes[ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE];
    uint8_t *header = bytes + ADT_RECORD_TAGS_SIZE;
    adt_record_t read;

    adt_record_encode(&record, bytes);
    assert_bytes(bytes, sizeof bytes,
                 "000c0004 61647400 00000000 01010200 01020304 0001c200 0001 01 00");
    g_assert_cmpint(adt_record_decode(header, ADT_RECORD_HEADER_SIZE, &read), ==, ADT_RECORD_OK);
    g_assert_true(read.link == record.link && read.baud == record.baud &&
                  read.sender == record.sender);
    g_assert_cmpint(adt_record_decode(header, ADT_RECORD_HEADER_SIZE - 1, &read), ==,
                    ADT_RECORD_SHORT);
    header[1] = 4;
    g_assert_cmpint(adt_record_decode(header, ADT_RECORD_HEADER_SIZE, &read), ==,
                    ADT_RECORD_UNKNOWN_KIND);
    header[0] = 2;
    g_assert_cmpint(adt_record_decode(header, ADT_RECORD_HEADER_SIZE, &read), ==,
                    ADT_RECORD_UNKNOWN_VERSION);
}

static void
test_lateness_is_rounded_up(void)
{
    /* In milliseconds: what is meant, its code, and what that stands for. */
    static const int64_t rows[][3] = {
        {1, 0x01, 9}, {16, 0x08, 16}, {100, 0x1d, 104}, {1000, 0x38, 1024}, {2049, 0x41, 2304}};
    uint8_t bytes[ADT_RECORD_TAGS_SIZE + ADT_RECORD_HEADER_SIZE];
    adt_record_t read;

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        adt_record_encode(&(adt_record_t){ADT_RECORD_FRAME, .lateness = rows[i][0] * ADT_NS_PER_MS},
                          bytes);
        g_assert_cmphex(bytes[sizeof bytes - 1], ==, (uint8_t)rows[i][1]);
        adt_record_decode(bytes + ADT_RECORD_TAGS_SIZE, ADT_RECORD_HEADER_SIZE, &read);
        g_assert_cmpint(read.lateness, ==, rows[i][2] * ADT_NS_PER_MS);
    }
}

static void
test_event(void)
{
    const adt_event_t event = {ADT_EVENT_OPEN,
                               ADT_OPEN_ONGOING,
                               7,
                               {4, 40000, 4169, {192, 0, 2, 1}, {192, 0, 2, 2}},
                               "hi",
                               2};
    uint8_t body[ADT_EVENT_HEADER_SIZE + ADT_ENDPOINTS_SIZE + 2];
    adt_event_t read;

    g_assert_cmpuint(adt_event_size(&event), ==, sizeof body);
    adt_event_encode(&event, body);
    assert_bytes(body, sizeof body,
                 "0006 0001 0000000000000007 04000000 9c40 1049"
                 "c0000201 00000000 00000000 00000000 c0000202 00000000 00000000 00000000 6869");
    g_assert_true(adt_event_decode(body, sizeof body, &read));
    g_assert_cmpmem(read.text, read.text_length, "hi", 2);
    g_assert_cmpuint(read.endpoints.server_port, ==, 4169);
    g_assert_false(adt_event_decode(body, sizeof body - 3, &read));
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/layouts/frame", test_frame);
    g_test_add_func("/layouts/checksum", test_checksum_at_every_length);
    g_test_add_func("/layouts/login", test_login);
    g_test_add_func("/layouts/nak", test_nak);
    g_test_add_func("/layouts/timeout", test_timeout);
    g_test_add_func("/layouts/record", test_record);
    g_test_add_func("/layouts/lateness-is-rounded-up", test_lateness_is_rounded_up);
    g_test_add_func("/layouts/event", test_event);
    return g_test_run();
}
