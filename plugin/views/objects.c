/* Export Objects: reassembled SCSI data, as files. The SCSI layer never feeds this tap a key.
 *
 * READ BUFFER and WRITE BUFFER move an image in pieces, one to a command; those are joined here.
 * So are the two versions of data that went on after its response.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "views/views.h"

#include <inttypes.h>
#include <string.h>

#include <epan/export_object.h>

#include "scsi/scsi.h"

/* A file that later data may continue. The list owns the entry and frees it without
 * notice, so this keeps the means to find it again, not a pointer. */
typedef struct {
    int row;
    const char *filename;
    uint64_t offset; /* of its first byte, in the buffer */
} image_t;

static wmem_map_t *images; /* by buffer_key(), and by list and exchange */

static const char *
buffer_key(wmem_allocator_t *pool, const export_object_list_t *list,
           const adt_scsi_object_t *object)
{
    return wmem_strdup_printf(pool, "%p %" PRIu32 " %u %d %u %u", (const void *)list, object->link,
                              object->lun, object->data_out, object->buffer_mode,
                              object->buffer_id);
}

/* Such as link0-exchange12-write-buffer-id0-out.bin. No byte of the capture goes in as text. */
static char *
make_filename(const adt_scsi_object_t *object)
{
    g_autofree char *command = g_ascii_strdown(object->command, -1);
    g_auto(GStrv) words = g_strsplit(g_strcanon(command, G_CSET_a_2_z G_CSET_DIGITS, ' '), " ", -1);
    GString *name = g_string_new(NULL);

    g_string_printf(name, "link%" PRIu32 "-exchange%" PRIu32, object->link, object->exchange);
    for (char **word = words; *word != NULL; word++) {
        if (**word != '\0') {
            g_string_append_printf(name, "-%s", *word);
        }
    }
    if (object->is_buffer) {
        g_string_append_printf(name, "-id%u", object->buffer_id);
    }
    if (object->is_buffer && object->buffer_offset != 0) {
        g_string_append_printf(name, "-offset%" PRIu64, object->buffer_offset);
    }
    g_string_append(name, object->data_out ? "-out.bin" : "-in.bin");
    return g_string_free(name, FALSE);
}

static void
append(export_object_entry_t *entry, const uint8_t *bytes, size_t length, const packet_info *pinfo)
{
    if (length != 0) {
        entry->payload_data = g_realloc(entry->payload_data, entry->payload_len + length);
        memcpy(entry->payload_data + entry->payload_len, bytes, length);
        entry->payload_len += length;
        entry->pkt_num = pinfo->num;
    }
}

/* A piece continues an image if it leaves no hole and changes no byte, as when a command is tried
 * again. */
static bool
continue_image(const export_object_list_t *list, const image_t *image,
               const adt_scsi_object_t *object, const packet_info *pinfo)
{
    export_object_entry_t *entry = list->get_entry(list->gui_data, image->row);

    if (entry == NULL || strcmp(entry->filename, image->filename) != 0 ||
        object->buffer_offset < image->offset ||
        object->buffer_offset - image->offset > entry->payload_len) {
        return false;
    }
    const size_t at = (size_t)(object->buffer_offset - image->offset);
    const size_t overlap = MIN(entry->payload_len - at, object->length);

    if (overlap != 0 && memcmp(entry->payload_data + at, object->bytes, overlap) != 0) {
        return false;
    }
    append(entry, object->bytes + overlap, object->length - overlap, pinfo);
    return true;
}

/* Returns the entry's row. The list does not tell its length, and tshark walks it for every row
 * that is asked for, so the search is left for when the row is not the one after the last. */
static int
add_row(const export_object_list_t *list, export_object_entry_t *entry)
{
    static int row;

    list->add_entry(list->gui_data, entry);
    if (list->get_entry(list->gui_data, ++row) != entry) {
        row = 0;
        for (int step = 1 << 30; step != 0; step /= 2) {
            if (list->get_entry(list->gui_data, row + step) != NULL) {
                row += step;
            }
        }
    }
    return row;
}

static void
remember(const char *key, image_t image)
{
    image_t *kept = wmem_map_lookup(images, key);

    if (kept == NULL) {
        kept = wmem_new(wmem_file_scope(), image_t);
        wmem_map_insert(images, wmem_strdup(wmem_file_scope(), key), kept);
    }
    *kept = image;
}

static image_t
begin_image(const export_object_list_t *list, const adt_scsi_object_t *object,
            const packet_info *pinfo)
{
    export_object_entry_t *entry = g_new0(export_object_entry_t, 1);

    entry->pkt_num = pinfo->num;
    entry->hostname = g_strdup_printf("Link %" PRIu32 ", LUN %u", object->link, object->lun);
    entry->content_type = g_strdup(object->command);
    entry->filename = make_filename(object);
    append(entry, object->bytes, object->length, pinfo);
    return (image_t){add_row(list, entry), wmem_strdup(wmem_file_scope(), entry->filename),
                     object->buffer_offset};
}

/* A piece that goes back to the very start of a buffer's image begins another copy. */
static image_t
place(const export_object_list_t *list, const adt_scsi_object_t *object, const packet_info *pinfo)
{
    const char *buffer = object->is_buffer ? buffer_key(pinfo->pool, list, object) : NULL;
    const image_t *latest = buffer != NULL ? wmem_map_lookup(images, buffer) : NULL;

    if (latest != NULL && object->buffer_offset > latest->offset &&
        continue_image(list, latest, object, pinfo)) {
        return *latest;
    }
    const image_t image = begin_image(list, object, pinfo);

    if (buffer != NULL) {
        remember(buffer, image);
    }
    return image;
}

static tap_packet_status
take_object(void *listener, packet_info *pinfo, epan_dissect_t *edt _U_, const void *data,
            tap_flags_t flags _U_)
{
    const export_object_list_t *list = listener;
    const adt_scsi_object_t *object = data;
    const char *exchange =
        wmem_strdup_printf(pinfo->pool, "%p %" PRIu32, listener, object->exchange);
    const image_t *own = wmem_map_lookup(images, exchange);

    if (own == NULL || !continue_image(list, own, object, pinfo)) {
        const image_t image = place(list, object, pinfo);

        if (object->may_grow) {
            remember(exchange, image);
        }
    }
    return TAP_PACKET_REDRAW;
}

int
adt_objects_register(int proto)
{
    images =
        wmem_map_new_autoreset(wmem_epan_scope(), wmem_file_scope(), wmem_str_hash, g_str_equal);
    return register_export_object(proto, take_object, NULL);
}
