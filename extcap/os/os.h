/* The small things that adtdump needs of the system, and that GLib does not give.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include <gio/gio.h>

/* process.c */

/* If standard input, output or error is closed, a port or the capture would get its number, and
 * with that what is meant for the user. This puts there a stand-in that is empty and unwritable. */
void adt_os_occupy_standard_files(void);

/* Turns SIGINT, SIGTERM and SIGHUP into a cancellation, whatever the main thread is doing. That
 * holds until the process ends, so that a late signal cannot spoil the exit status. Call it once,
 * from the main thread. A closed pipe and a file size limit become errors of writing. */
void adt_os_watch_signals(GCancellable *stop);

bool adt_os_stderr_is_terminal(void);
bool adt_os_stderr_has_room(void);

/* clock.c. Times are in nanoseconds. */

/* Since the machine was started, with the time for which it was suspended. It never steps. */
int64_t adt_os_uptime(void);
int64_t adt_os_time_suspended(void);

/* How long in all the main thread has waited for a processor; 0 if the system does not say. */
int64_t adt_os_time_queued(void);

/* A descriptor that is readable once the process has been continued after a stop, until the second
 * function has said so. It needs adt_os_watch_signals(). */
int adt_os_open_continuations(void);
bool adt_os_was_continued(int continuations);

/* file.c. A function that opens something gives NULL or -1 on failure, with errno set. */

/* Whether two paths lead to one file. */
bool adt_os_is_same_file(const char *a, const char *b);

/* Whether a path, or "-" for standard input, leads to a regular file. */
bool adt_os_is_regular(const char *path);

/* Takes "-" for standard input. A fifo is opened without waiting for its writer: the wait is then
 * in the read, which can be cancelled. */
GInputStream *adt_os_open_input(const char *path, uint64_t *size, bool *is_port);

/* A file without a name, so that nothing is left behind however the program ends. */
FILE *adt_os_open_temporary(void);

/* Neither opening nor writing waits for the other end. Close the fifo with g_close(). */
int adt_os_open_fifo(const char *path);

/* Writes a message of up to ADT_OS_MAX_MESSAGE bytes to a fifo, whole or not at all. */
#define ADT_OS_MAX_MESSAGE 4096
void adt_os_send_message(int fifo, const uint8_t *message, size_t length);

/* Returns once there is something to read, or at `deadline` by g_get_monotonic_time(). */
void adt_os_await_input(int fd, int64_t deadline);

/* reader.c */

/* A stream that gets its bytes from a function like read(), and calls it only for bytes that are
 * wanted at once. NULL on failure, with errno set. */
typedef gssize (*adt_read_fn)(void *context, uint8_t *bytes, size_t size);
FILE *adt_os_open_reader(adt_read_fn read, void *context);

/* socket.c */

/* Calls `ready` from the main loop whenever the descriptor meets the condition, or has an error or
 * a hang-up. Returns the id for g_source_remove(). */
typedef gboolean (*adt_ready_fn)(int fd, GIOCondition condition, void *context);
unsigned adt_os_watch(int fd, GIOCondition condition, adt_ready_fn ready, void *context);

/* Makes closing the socket send a reset. With `drain`, it is from now on writable only when the
 * kernel has nothing left to send, which the reset would discard. */
void adt_os_reset_on_close(GSocket *socket, bool drain);

/* Probes a silent peer every `seconds`, and takes it for lost after `probes` of those. */
void adt_os_keep_alive(GSocket *socket, int seconds, int probes);

/* As adt_tty_read() and adt_tty_write(), for the socket of a serial server. */
const char *adt_os_receive(GSocket *socket, uint8_t *bytes, size_t size, size_t *length);
gssize adt_os_send(GSocket *socket, const uint8_t *bytes, size_t length);
