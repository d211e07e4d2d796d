/* What every test needs: a scratch folder, and programs run against a deadline.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "kit/kit.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *scratch;

static void
remove_scratch(void)
{
    g_auto(kit_result_t) result = kit_run(KIT_ARGS("rm", "-rf", scratch), NULL);
    g_assert_cmpint(result.status, ==, 0);
}

void
kit_init(int *argc, char ***argv)
{
    g_test_init(argc, argv, NULL);
    kit_prepare();
}

void
kit_prepare(void)
{
    scratch = g_dir_make_tmp("adt-test-XXXXXX", NULL);
    g_assert_nonnull(scratch);
    g_assert_cmpint(atexit(remove_scratch), ==, 0);

    /* Where root has no user namespace, as-user.sh leaves dumpcap to write here as another user. */
    if (getuid() == 0) {
        g_assert_cmpint(chmod(scratch, S_ISVTX | S_IRWXU | S_IRWXG | S_IRWXO), ==, 0);
    }
    g_setenv("HOME", scratch, TRUE);
    g_unsetenv("XDG_CONFIG_HOME");
    g_unsetenv("WIRESHARK_CONFIG_DIR");
    /* tshark spends half of its start on the dictionaries of other protocols. */
    g_setenv("WIRESHARK_DATA_DIR", kit_path("no-data"), TRUE);
    g_setenv("TZ", "UTC", TRUE);
    g_setenv("WIRESHARK_ABORT_ON_DISSECTOR_BUG", "1", TRUE);
}

const char *
kit_path(const char *name)
{
    g_autofree char *path = g_build_filename(scratch, name, NULL);
    return g_intern_string(path);
}

const char *
kit_write(const char *name, const char *text)
{
    g_assert_true(g_file_set_contents(kit_path(name), text, -1, NULL));
    return kit_path(name);
}

typedef struct {
    gboolean done;
    GBytes *out;
    GBytes *err;
} collected_t;

static void
collect(GObject *process, GAsyncResult *outcome, gpointer data)
{
    collected_t *collected = data;
    g_autoptr(GError) error = NULL;

    g_subprocess_communicate_finish(G_SUBPROCESS(process), outcome, &collected->out,
                                    &collected->err, &error);
    g_assert_no_error(error);
    collected->done = TRUE;
}

static gboolean
give_up(gpointer process)
{
    g_test_message("killing a program that is still running after %d s", KIT_DEADLINE_S);
    g_subprocess_force_exit(process);
    return G_SOURCE_CONTINUE;
}

static char *
to_text(GBytes *bytes)
{
    GByteArray *array = g_bytes_unref_to_array(bytes);
    return (char *)g_byte_array_free(g_byte_array_append(array, (const uint8_t *)"", 1), FALSE);
}

kit_result_t
kit_run(const char *const *argv, const char *input)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) in = input != NULL ? g_bytes_new_static(input, strlen(input)) : NULL;
    g_autoptr(GSubprocess) process =
        g_subprocess_newv(argv,
                          (in != NULL ? G_SUBPROCESS_FLAGS_STDIN_PIPE : G_SUBPROCESS_FLAGS_NONE) |
                              G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_PIPE,
                          &error);
    collected_t collected = {0};

    g_assert_no_error(error);
    const guint deadline = g_timeout_add_seconds(KIT_DEADLINE_S, give_up, process);
    g_subprocess_communicate_async(process, in, NULL, collect, &collected);
    while (!collected.done) {
        g_main_context_iteration(NULL, TRUE);
    }
    g_source_remove(deadline);

    return (kit_result_t){
        .status = g_subprocess_get_if_exited(process) ? g_subprocess_get_exit_status(process)
                                                      : 128 + g_subprocess_get_term_sig(process),
        .out = to_text(collected.out),
        .err = to_text(collected.err),
    };
}

void
kit_result_clear(kit_result_t *result)
{
    g_clear_pointer(&result->out, g_free);
    g_clear_pointer(&result->err, g_free);
}

static void
add_arguments(GPtrArray *argv, const char *const *arguments)
{
    for (; arguments != NULL && *arguments != NULL; arguments++) {
        g_ptr_array_add(argv, (gpointer)*arguments);
    }
}

char *
kit_tshark(const char *capture, const char *const *arguments)
{
    g_autoptr(GPtrArray) argv = g_ptr_array_new();

    add_arguments(argv, KIT_ARGS(KIT_TSHARK, "-n", "-r", capture));
    add_arguments(argv, arguments);
    g_ptr_array_add(argv, NULL);

    g_auto(kit_result_t) result = kit_run((const char *const *)argv->pdata, NULL);
    if (result.status != 0) {
        g_error("tshark ended with status %d on %s: %s", result.status, capture, result.err);
    }
    return g_steal_pointer(&result.out);
}

char *
kit_fields(const char *capture, const char *filter, const char *fields,
           const char *const *arguments)
{
    g_autoptr(GPtrArray) argv = g_ptr_array_new();
    g_auto(GStrv) names = g_strsplit(fields, " ", -1);

    add_arguments(argv, KIT_ARGS("-T", "fields", "-E", "separator=|"));
    for (char **name = names; *name != NULL; name++) {
        add_arguments(argv, KIT_ARGS("-e", *name));
    }
    if (filter != NULL) {
        add_arguments(argv, KIT_ARGS("-Y", filter));
    }
    add_arguments(argv, arguments);
    g_ptr_array_add(argv, NULL);
    return kit_tshark(capture, (const char *const *)argv->pdata);
}

GByteArray *
kit_hex(const char *hex)
{
    GByteArray *bytes = g_byte_array_sized_new(1); /* so that its data is never NULL */

    for (; *hex != '\0'; hex++) {
        if (!g_ascii_isspace(*hex)) {
            g_assert_true(g_ascii_isxdigit(hex[0]) && g_ascii_isxdigit(hex[1]));
            const uint8_t byte =
                (uint8_t)(g_ascii_xdigit_value(hex[0]) << 4 | g_ascii_xdigit_value(hex[1]));
            g_byte_array_append(bytes, &byte, 1);
            hex++;
        }
    }
    return bytes;
}

GByteArray *
kit_zeroes(size_t size)
{
    GByteArray *bytes = g_byte_array_set_size(kit_hex(""), (guint)size);

    memset(bytes->data, 0, size);
    return bytes;
}

uint32_t
kit_setting(const char *name, uint32_t usual)
{
    const char *text = g_getenv(name);
    return text != NULL ? (uint32_t)g_ascii_strtoull(text, NULL, 10) : usual;
}
