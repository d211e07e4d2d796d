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

static void
fail_unless(spool_t *spool, bool done)
{
    if (!done && spool->failure == 0) {
        spool->failure = errno != 0 ? errno : EIO;
    }
}

void
spool_write(spool_t *spool, const void *bytes, size_t length)
{
    if (spool->failure != 0) {
        return;
    }
    spool->size += length;
    if (spool->file != NULL) {
        fail_unless(spool, fwrite(bytes, 1, length, spool->file) == length);
        return;
    }
    if (spool->memory == NULL) {
        spool->memory = g_byte_array_new();
    }
    g_byte_array_append(spool->memory, bytes, (guint)length);
    if (spool->size >= MEMORY_LIMIT) {
        g_autoptr(GByteArray) held = g_steal_pointer(&spool->memory);

        spool->file = adt_os_open_temporary();
        fail_unless(spool, spool->file != NULL &&
                               fwrite(held->data, 1, held->len, spool->file) == held->len);
    }
}

bool
spool_read(spool_t *spool, void *bytes, size_t length)
{
    if (spool->failure != 0 || spool->position == spool->size) {
        return false;
    }
    g_assert(length <= spool->size - spool->position);
    if (spool->file == NULL) {
        memcpy(bytes, spool->memory->data + spool->position, length);
    } else {
        fail_unless(spool, (spool->position > 0 || fseek(spool->file, 0, SEEK_SET) == 0) &&
                               fread(bytes, 1, length, spool->file) == length);
    }
    spool->position += length;
    return spool->failure == 0;
}

void
spool_clear(spool_t *spool)
{
    g_clear_pointer(&spool->memory, g_byte_array_unref);
    g_clear_pointer(&spool->file, fclose);
}
