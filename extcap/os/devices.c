/* What the system says about serial ports, learnt without opening any. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "os/tty.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <libserialport.h>

#include "os/os.h"

/* The file's first line; NULL if it cannot be read. */
static char *
read_line(const char *folder, const char *entry, const char *name)
{
    g_autofree char *path = g_build_filename(folder, entry, name, NULL);
    char *text = NULL;

    return g_file_get_contents(path, &text, NULL, NULL) ? g_strchomp(text) : NULL;
}

/* Consoles have no device. The 8250 driver lists ports that are not there, with a type of 0. */
static bool
is_real_port(const char *class_folder, const char *name)
{
    g_autofree char *device = g_build_filename(class_folder, name, "device", NULL);
    g_autofree char *type = read_line(class_folder, name, "type");

    return g_file_test(device, G_FILE_TEST_EXISTS) && g_strcmp0(type, "0") != 0;
}

/* A USB adapter may come back under another number, but keeps its name in /dev/serial/by-id. */
static char *
lasting_path(const char *root, const char *path)
{
    g_autofree char *folder = g_build_filename(root, "dev/serial/by-id", NULL);
    g_autoptr(GDir) names = g_dir_open(folder, 0, NULL);

    for (const char *name; names != NULL && (name = g_dir_read_name(names)) != NULL;) {
        g_autofree char *link = g_build_filename(folder, name, NULL);
        if (adt_os_is_same_file(link, path)) {
            return g_steal_pointer(&link);
        }
    }
    return g_strdup(path);
}

static char *
describe(const char *path, const char *name)
{
    GString *label = g_string_new(name);
    struct sp_port *port = NULL;

    if (sp_get_port_by_name(path, &port) != SP_OK) {
        return g_string_free(label, false);
    }
    const char *description = sp_get_port_description(port);
    const char *maker = sp_get_port_usb_manufacturer(port);
    const char *serial = sp_get_port_usb_serial(port);
    if (description != NULL && strcmp(description, name) != 0) {
        g_string_append_printf(label, ": %s%s%s", maker != NULL ? maker : "",
                               maker != NULL ? " " : "", description);
    }
    if (serial != NULL && strstr(label->str, serial) == NULL) {
        g_string_append_printf(label, " (%s)", serial);
    }
    sp_free_port(port);
    return g_string_free(label, false);
}

/* Puts ttyUSB2 before ttyUSB10. */
static int
compare_names(const void *a, const void *b)
{
    g_autofree char *key_a = g_utf8_collate_key_for_filename(*(char *const *)a, -1);
    g_autofree char *key_b = g_utf8_collate_key_for_filename(*(char *const *)b, -1);

    return strcmp(key_a, key_b);
}

/* Not sp_list_ports(), which opens every 8250 port to see whether it is there. */
void
adt_devices_list_under(const char *root, adt_device_fn offer, void *context)
{
    g_autofree char *folder = g_build_filename(root, "sys/class/tty", NULL);
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);

    for (const char *name; entries != NULL && (name = g_dir_read_name(entries)) != NULL;) {
        if (is_real_port(folder, name)) {
            g_ptr_array_add(names, g_strdup(name));
        }
    }
    g_ptr_array_sort(names, compare_names);
    for (unsigned i = 0; i < names->len; i++) {
        g_autofree char *path = g_build_filename(root, "dev", names->pdata[i], NULL);
        g_autofree char *value = lasting_path(root, path);
        g_autofree char *label = describe(path, names->pdata[i]);

        offer(value, label, context);
    }
}

void
adt_devices_list(adt_device_fn offer, void *context)
{
    adt_devices_list_under("/", offer, context);
}

bool
adt_device_is_pty(const char *path)
{
    char resolved[PATH_MAX];

    return realpath(path, resolved) != NULL && g_str_has_prefix(resolved, "/dev/pts/");
}

/* Compares names, since to follow every descriptor could hang on a dead network mount. */
static bool
has_open(const char *process, const char *device)
{
    g_autofree char *folder = g_build_filename("/proc", process, "fd", NULL);
    g_autoptr(GDir) descriptors = g_dir_open(folder, 0, NULL);

    for (const char *name; descriptors != NULL && (name = g_dir_read_name(descriptors)) != NULL;) {
        g_autofree char *link = g_build_filename(folder, name, NULL);
        g_autofree char *target = g_file_read_link(link, NULL);

        if (g_strcmp0(target, device) == 0) {
            return true;
        }
    }
    return false;
}

char *
adt_device_holder(const char *path)
{
    char device[PATH_MAX];
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);

    if (processes == NULL || realpath(path, device) == NULL) {
        return NULL;
    }
    for (const char *name; (name = g_dir_read_name(processes)) != NULL;) {
        if (g_ascii_isdigit(name[0]) && g_ascii_strtoll(name, NULL, 10) != getpid() &&
            has_open(name, device)) {
            g_autofree char *command = read_line("/proc", name, "comm");
            return g_strdup_printf("%s (process %s)", command != NULL ? command : "?", name);
        }
    }
    return NULL;
}

int64_t
adt_device_link_stamp(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0 && S_ISLNK(status.st_mode)
               ? status.st_ctim.tv_sec * ADT_NS_PER_S + status.st_ctim.tv_nsec
               : 0;
}
