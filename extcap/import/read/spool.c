/* Bytes written once and then read once.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "import/read/spool.h"

#include <errno.h>
#include <string.h>

#include "os/os.h"

enum {
    MEMORY_LIMIT = 1 << 20
};

static bool
fail(GError **error)
{
    const char *cause = g_strerror(errno);

    g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                "cannot keep a temporary file in %s: %s; set TMPDIR to a folder with room",
                g_get_tmp_dir(), cause);
    return false;
}

static bool
write_file(spool_t *spool, const void *bytes, size_t length, GError **error)
{
    return fwrite(bytes, 1, length, spool->file) == length || fail(error);
}

static bool
move_to_file(spool_t *spool, GError **error)
{
    spool->file = adt_os_open_temporary();
    if (spool->file == NULL) {
        return fail(error);
    }
    g_autoptr(GByteArray) memory = g_steal_pointer(&spool->memory);
    return write_file(spool, memory->data, memory->len, error);
}

bool
spool_write(spool_t *spool, const void *bytes, size_t length, GError **error)
{
    spool->size += length;
    if (spool->file != NULL) {
        return write_file(spool, bytes, length, error);
    }
    if (spool->memory == NULL) {
        spool->memory = g_byte_array_new();
    }
    g_byte_array_append(spool->memory, bytes, (guint)length);
    return spool->size < MEMORY_LIMIT || move_to_file(spool, error);
}

bool
spool_read(spool_t *spool, void *bytes, size_t length, GError **error)
{
    g_assert(length <= spool->size - spool->position);
    if (spool->file == NULL) {
        memcpy(bytes, spool->memory->data + spool->position, length);
    } else if ((spool->position == 0 && fseek(spool->file, 0, SEEK_SET) != 0) ||
               fread(bytes, 1, length, spool->file) != length) {
        return fail(error);
    }
    spool->position += length;
    return true;
}

bool
spool_is_read(const spool_t *spool)
{
    return spool->position == spool->size;
}

void
spool_clear(spool_t *spool)
{
    g_clear_pointer(&spool->memory, g_byte_array_unref);
    g_clear_pointer(&spool->file, fclose);
}
