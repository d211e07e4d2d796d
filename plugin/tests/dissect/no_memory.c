/* For LD_PRELOAD: of the plugin's own calls of calloc(), the one that $ADT_FAILING_CALL counts to
 * fails.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void *__libc_calloc(size_t count, size_t size);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

__attribute__((visibility("default"))) void *
calloc(size_t nmemb, size_t size)
{
    static long calls;
    const char *failing = getenv("ADT_FAILING_CALL");
    struct dl_find_object caller;

    if (failing != NULL && _dl_find_object(__builtin_return_address(0), &caller) == 0 &&
        strstr(caller.dlfo_link_map->l_name, "/adt.so") != NULL &&
        ++calls == strtol(failing, NULL, 10)) {
        return NULL;
    }
    return __libc_calloc(nmemb, size);
}
