/* adtdump net on pcapng files that are laid out here, block by block, and then damaged.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "dump.h"
#include "packets.h"
#include "source/tcp/pcapng.h"

enum {
    INTERFACE = 1,
    OLD_PACKET = 2,
    SIMPLE_PACKET = 3,
    PACKET = 6,
    SECTION = 0x0a0d0d0a,

    ETHERNET = 1,
    RAW_IP = 101,
    RADIO = 105,
};

typedef struct {
    GByteArray *bytes;
    bool big_endian;
    guint block_at;
    uint32_t sequence;
} file_t;

static void
put(file_t *file, uint32_t value, unsigned width)
{
    for (unsigned i = 0; i < width; i++) {
        const uint8_t byte = (uint8_t)(value >> 8 * (file->big_endian ? width - 1 - i : i));
        g_byte_array_append(file->bytes, &byte, 1);
    }
}

static void
begin_block(file_t *file, uint32_t type)
{
    file->block_at = file->bytes->len;
    put(file, type, 4);
    put(file, 0, 4);
}

static void
end_block(file_t *file)
{
    put(file, 0, -file->bytes->len % 4);
    put(file, file->bytes->len + 4 - file->block_at, 4);
    memcpy(file->bytes->data + file->block_at + 4, file->bytes->data + file->bytes->len - 4, 4);
}

static void
add_section(file_t *file)
{
    begin_block(file, SECTION);
    put(file, 0x1a2b3c4d, 4);
    put(file, 1, 2);
    put(file, 0, 2);
    put(file, UINT32_MAX, 4);
    put(file, UINT32_MAX, 4);
    end_block(file);
}

static void
add_interface(file_t *file, uint16_t link_type, uint32_t snap_length)
{
    begin_block(file, INTERFACE);
    put(file, link_type, 2);
    put(file, 0, 2);
    put(file, snap_length, 4);
    end_block(file);
}

/* The client's next frame, without its last `cut` bytes. */
static void
add_packet(file_t *file, uint32_t type, uint32_t interface, const char *link_header, guint cut)
{
    segment_t segment = packets_segment(4, true);

    segment.seq = file->sequence += FRAME_SIZE;
    segment.payload = (const uint8_t *)POLL_FRAME;
    segment.captured = segment.length = FRAME_SIZE;
    g_autoptr(GByteArray) packet = packets_build(link_header, NULL, &segment);

    begin_block(file, type);
    if (type != SIMPLE_PACKET) {
        put(file, interface, type == PACKET ? 4 : 2);
        put(file, 0, type == PACKET ? 0 : 2);
        put(file, 0, 4);
        put(file, file->sequence, 4);
        put(file, packet->len - cut, 4);
    }
    put(file, packet->len, 4);
    g_byte_array_append(file->bytes, packet->data, packet->len - cut);
    end_block(file);
}

/* The second section numbers its interfaces anew. Raw IP and TCP headers take 44 bytes. */
#define SAMPLE_STORY "0:ongoing 0C:frame 0C:frame 0C:frame 0C:frame 0C:damaged 0C:hole"

static file_t
sample(bool big_endian)
{
    file_t file = {g_byte_array_new(), big_endian, 0, 0};

    add_section(&file);
    add_interface(&file, ETHERNET, 65535);
    add_packet(&file, PACKET, 0, ETHERNET_IPV4, 0);
    add_interface(&file, RAW_IP, 0);
    add_packet(&file, PACKET, 1, "", 0);
    add_packet(&file, OLD_PACKET, 0, ETHERNET_IPV4, 0);
    add_section(&file);
    add_interface(&file, RAW_IP, 46);
    add_interface(&file, RAW_IP, 1500);
    add_packet(&file, OLD_PACKET, 1, "", 0);
    add_packet(&file, SIMPLE_PACKET, 0, "", FRAME_SIZE - 2);
    return file;
}

/* Frees the bytes. */
static const char *
save(const file_t *file)
{
    g_assert_true(g_file_set_contents_full(kit_path("in.pcapng"), (const char *)file->bytes->data,
                                           file->bytes->len, G_FILE_SET_CONTENTS_CONSISTENT, 0600,
                                           NULL));
    g_byte_array_unref(file->bytes);
    return kit_path("in.pcapng");
}

static void
expect_story(const char *path, const char *story)
{
    g_autoptr(dump_t) dump = dump_start(KIT_ARGS(KIT_ADTDUMP, "net", "-r", path, "-w", "-"));

    dump_finish(dump);
    g_assert_cmpstr(dump->story->str, ==, story);
}

static kit_result_t
convert(const char *path)
{
    return kit_run(KIT_ARGS(KIT_ADTDUMP, "net", "-r", path, "-w", "/dev/null"), NULL);
}

/* If there is a story, the message must name editcap, and its copy must tell that story. */
static void
expect_failure(const char *path, const char *cause, const char *story)
{
    g_auto(kit_result_t) result = convert(path);

    g_assert_cmpint(result.status, ==, 1);
    g_assert_nonnull(strstr(result.err, cause));
    g_assert_null(strstr(result.err, "uncompressed"));
    g_assert_null(strstr(result.err, "--port"));
    g_assert_cmpint(strstr(result.err, "editcap") != NULL, ==, story != NULL);
    if (story != NULL) {
        g_auto(kit_result_t) copy = kit_run(KIT_ARGS("editcap", path, kit_path("copy")), NULL);

        g_assert_cmpint(copy.status, >=, 0); /* whether it minds the cut differs by release */
        expect_story(kit_path("copy"), story);
    }
}

static void
test_sections_and_interfaces(void)
{
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        const file_t file = sample(big_endian);

        expect_story(save(&file), SAMPLE_STORY);
    }
}

static file_t
one_packet(uint16_t link_type)
{
    file_t file = {.bytes = g_byte_array_new()};

    add_section(&file);
    add_interface(&file, link_type, 0);
    add_packet(&file, PACKET, 0, "", 0);
    return file;
}

static void
test_causes_and_cures(void)
{
    file_t file = one_packet(RAW_IP);

    add_packet(&file, PACKET, 0, "", 0);
    g_byte_array_set_size(file.bytes, file.bytes->len - 1);
    expect_failure(save(&file), "truncated", "0:ongoing 0C:frame");

    file = one_packet(RAW_IP);
    file.big_endian = true;
    add_section(&file);
    add_interface(&file, RAW_IP, 0);
    add_packet(&file, PACKET, 0, "", 0);
    expect_failure(save(&file), "byte order", "0:ongoing 0C:frame 0C:frame");

    file = one_packet(RAW_IP);
    add_packet(&file, PACKET, 1, "", 0);
    expect_failure(save(&file), "interface 1", NULL);

    file = one_packet(RAW_IP);
    for (int i = 0; i < PCAPNG_MAX_INTERFACES; i++) {
        add_interface(&file, RAW_IP, 0);
    }
    expect_failure(save(&file), "65,536 interfaces", NULL);

    file = one_packet(RADIO);
    expect_failure(save(&file), "802.11", NULL);
    expect_failure(kit_path("absent"), "No such file", NULL);
}

/* Each word is damaged in turn, and the file is cut within it. No block ends within a word. */
static void
test_damage(void)
{
    static const uint32_t words[] = {0, 1, 12, SECTION, UINT32_MAX - 3};

    for (guint at = 0;; at += 4) {
        file_t file = sample(false);
        const bool last = at + 4 == file.bytes->len;

        memcpy(file.bytes->data + at, &words[g_test_rand_int_range(0, G_N_ELEMENTS(words))], 4);
        g_auto(kit_result_t) damaged = convert(save(&file));

        g_assert_cmpint(damaged.status, <=, 1);
        g_assert_true(damaged.status == 0 || strstr(damaged.err, "cannot read") != NULL);
        file = sample(false);
        g_byte_array_set_size(file.bytes, at + 1);
        g_auto(kit_result_t) cut = convert(save(&file));

        g_assert_cmpint(cut.status, ==, 1);
        g_assert_nonnull(strstr(cut.err, "cannot read"));
        if (last) {
            break;
        }
    }
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_func("/pcapng/sections-and-interfaces", test_sections_and_interfaces);
    g_test_add_func("/pcapng/causes-and-cures", test_causes_and_cures);
    g_test_add_func("/pcapng/damage", test_damage);
    return g_test_run();
}
