/* Turns SIGINT, SIGTERM and SIGHUP into a cancellation, whatever the main thread is doing. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_OS_OS_H
#define ADT_OS_OS_H

#include <gio/gio.h>

/* Holds until the process ends, so that a late signal cannot spoil the exit status. Call it once,
 * from the main thread. A closed pipe and a file size limit become errors of write(). */
void adt_signals_watch(GCancellable *stop);

#endif
