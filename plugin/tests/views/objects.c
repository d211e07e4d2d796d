/* Export Objects against what was sent.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "scsi/rig.h"
#include "views/scene.h"

enum {
    IMAGE_SIZE = 96
};

static void
free_bytes(void *bytes)
{
    g_bytes_unref(bytes);
}

/* The files that tshark writes: GBytes by name. */
static GHashTable *
export_objects(const char *capture, bool two_passes)
{
    static unsigned runs;
    g_autofree char *name = g_strdup_printf("objects-%u", runs++);
    g_autofree char *option = g_strconcat("adt,", kit_path(name), NULL);
    GHashTable *files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_bytes);

    g_free(
        kit_tshark(capture, KIT_ARGS("-q", "--export-objects", option, two_passes ? "-2" : NULL)));

    g_autoptr(GDir) folder = g_dir_open(kit_path(name), 0, NULL);

    g_assert_nonnull(folder);
    for (const char *file; (file = g_dir_read_name(folder)) != NULL;) {
        g_autofree char *path = g_build_filename(kit_path(name), file, NULL);
        char *bytes = NULL;
        gsize length = 0;

        g_assert_true(g_file_get_contents(path, &bytes, &length, NULL));
        g_hash_table_insert(files, g_strdup(file), g_bytes_new_take(bytes, length));
    }
    return files;
}

/* Checks the files whose names match a pattern, takes them off the list, and counts them. */
static unsigned
take_files(GHashTable *files, const char *pattern, const uint8_t *bytes, size_t length)
{
    GHashTableIter iterator;
    void *name = NULL;
    void *file = NULL;
    unsigned found = 0;

    for (g_hash_table_iter_init(&iterator, files);
         g_hash_table_iter_next(&iterator, &name, &file);) {
        if (g_pattern_match_simple(pattern, name)) {
            g_test_message("%s", (const char *)name);
            g_assert_cmpmem(g_bytes_get_data(file, NULL), g_bytes_get_size(file), bytes, length);
            g_hash_table_iter_remove(&iterator);
            found++;
        }
    }
    return found;
}

static void
take_file(GHashTable *files, const char *pattern, const uint8_t *bytes, size_t length)
{
    const unsigned found = take_files(files, pattern, bytes, length);

    if (found != 1) {
        g_error("%u files are named %s", found, pattern);
    }
}

static void
check_scene(const scene_t *scene, bool two_passes)
{
    g_autoptr(GHashTable) files = export_objects(scene->path, two_passes);
    g_autoptr(GHashTable) begun = g_hash_table_new(NULL, NULL);
    uint32_t index = 0;

    g_assert_cmpuint(g_hash_table_size(files), >, 50);
    SCENE_EACH (seen, scene) {
        const sim_exchange_t *exchange = seen->frame->exchange;

        if (exchange == NULL || seen->corrupt || !g_hash_table_add(begun, (gpointer)exchange)) {
            continue;
        }
        g_autofree char *pattern = g_strdup_printf("link%u-exchange%u-*-%s.bin", seen->link,
                                                   index++, exchange->data_out ? "out" : "in");

        if (exchange->data != NULL && exchange->outcome == SIM_OUTCOME_COMPLETED) {
            take_file(files, pattern, exchange->data->data, exchange->data->len);
        } else if (exchange->data != NULL) {
            /* All the data of an aborted command may have been sent. */
            g_assert_cmpuint(take_files(files, pattern, exchange->data->data, exchange->data->len),
                             <=, 1);
        }
    }
    g_assert_cmpuint(g_hash_table_size(files), ==, 0);
}

static void
test_simulated(gconstpointer kind)
{
    g_autoptr(scene_t) scene = scene_new_traffic(GPOINTER_TO_UINT(kind));

    check_scene(scene, false);
    check_scene(scene, true);
}

static const uint8_t *
image(void)
{
    static uint8_t bytes[IMAGE_SIZE];

    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (uint8_t)(7 * i + 1);
    }
    return bytes;
}

/* WRITE BUFFER, to download microcode with offsets. */
static void
write_piece(rig_t *rig, unsigned buffer, unsigned offset, const uint8_t *bytes, unsigned length)
{
    g_autofree char *cdb = g_strdup_printf("3b 07 %02x %06x %06x", buffer, offset, length);

    rig_transfer(rig, cdb, true, bytes, length);
}

static void
test_pieces_are_joined(void)
{
    g_autoptr(rig_t) rig = rig_new("pieces.pcap");

    write_piece(rig, 1, 0, image(), 32);
    write_piece(rig, 2, 0, image() + 1, 16); /* another buffer */
    write_piece(rig, 1, 32, image() + 32, 32);
    write_piece(rig, 1, 32, image() + 32, 32); /* tried again */
    write_piece(rig, 1, 64, image() + 64, 32);
    write_piece(rig, 2, 32, image(), 16); /* leaves a hole */
    write_piece(rig, 1, 64, image(), 32); /* changes bytes */
    write_piece(rig, 1, 0, image(), 48);  /* another copy */

    for (int two_passes = 0; two_passes < 2; two_passes++) {
        g_autoptr(GHashTable) files = export_objects(rig_path(rig), two_passes);

        take_file(files, "link0-exchange0-write-buffer-id1-out.bin", image(), IMAGE_SIZE);
        take_file(files, "link0-exchange1-write-buffer-id2-out.bin", image() + 1, 16);
        take_file(files, "link0-exchange5-write-buffer-id2-offset32-out.bin", image(), 16);
        take_file(files, "link0-exchange6-write-buffer-id1-offset64-out.bin", image(), 32);
        take_file(files, "link0-exchange7-write-buffer-id1-out.bin", image(), 48);
        g_assert_cmpuint(g_hash_table_size(files), ==, 0);
    }
}

/* The response overtakes a lost Data IU, so the data seems to end 16 bytes early (4.6). */
static void
read_overtaken(rig_t *rig, const char *cdb, const uint8_t *bytes)
{
    rig_command(rig, cdb);
    rig_data(rig, false, bytes, 0, 16);
    rig->fate = RIG_LOST;
    rig_data(rig, false, bytes, 16, 16);
    rig->fate = RIG_UNHEARD;
    rig_response(rig, 0, "");
    rig_recover(rig, ADT_ROLE_DRIVE);
}

static void
test_data_after_response(void)
{
    g_autoptr(rig_t) rig = rig_new("overtaken.pcap");

    read_overtaken(rig, "3c 02 00 000000 000020", image());
    read_overtaken(rig, "3c 02 00 000020 010000", image() + 32);
    rig_transfer(rig, "3c 02 00 000040 000020", false, image() + 64, 32);
    read_overtaken(rig, "3c 02 01 000000 010000", image() + 1);
    read_overtaken(rig, "d0 00 00 000000 000000", image() + 2); /* vendor specific */

    for (int two_passes = 0; two_passes < 2; two_passes++) {
        g_autoptr(GHashTable) files = export_objects(rig_path(rig), two_passes);

        take_file(files, "link0-exchange0-*", image(), IMAGE_SIZE);
        take_file(files, "link0-exchange3-*", image() + 1, 32);
        take_file(files, "link0-exchange4-*", image() + 2, 32);
        g_assert_cmpuint(g_hash_table_size(files), ==, 0);
    }
}

/* A file with a hole in it would pass for the image. */
static void
test_missed_data(void)
{
    g_autoptr(rig_t) rig = rig_new("missed.pcap");

    for (uint32_t missed = 0; missed < IMAGE_SIZE; missed += 32) {
        rig_command(rig, "3b 07 00 000000 000060");
        for (uint32_t offset = 0; offset < IMAGE_SIZE; offset += 32) {
            rig->fate = offset == missed ? RIG_MISSED : RIG_SEEN;
            rig_data(rig, true, image(), offset, 32);
        }
        rig_response(rig, 0, "");
    }
    write_piece(rig, 0, 0, image(), 16);

    g_autoptr(GHashTable) files = export_objects(rig_path(rig), false);

    take_file(files, "link0-exchange3-*", image(), 16);
    g_assert_cmpuint(g_hash_table_size(files), ==, 0);
}

int
main(int argc, char **argv)
{
    kit_init(&argc, &argv);
    g_test_add_data_func("/objects/serial", GUINT_TO_POINTER(SCENE_SERIAL), test_simulated);
    g_test_add_data_func("/objects/tcp", GUINT_TO_POINTER(SCENE_TCP), test_simulated);
    g_test_add_func("/objects/pieces-are-joined", test_pieces_are_joined);
    g_test_add_func("/objects/data-after-response", test_data_after_response);
    g_test_add_func("/objects/missed-data", test_missed_data);
    return g_test_run();
}
