/* What the system says about serial ports, learnt without opening any. Linux.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_OS_DEVICES_H
#define ADT_OS_DEVICES_H

#include <stdbool.h>
#include <stdint.h>

typedef void (*adt_device_fn)(const char *path, const char *description, void *context);

/* Offers each port in turn. */
void adt_devices_list(adt_device_fn offer, void *context);

/* The same under another root than "/". */
void adt_devices_list_under(const char *root, adt_device_fn offer, void *context);

/* Whether the path leads to a pseudo-terminal. */
bool adt_device_is_pty(const char *path);

/* "minicom (process 123)" for another process that has the device open; NULL if none is seen. */
char *adt_device_holder(const char *path);

/* Changes when the name itself, which may be a symbolic link, is made anew; 0 unless it is one. */
int64_t adt_device_link_stamp(const char *path);

#endif
