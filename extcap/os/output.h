/* Where the bytes of a capture go: a file, a series of files, a fifo or standard output. POSIX.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <gio/gio.h>

typedef struct adt_output adt_output_t;

typedef struct {
    const char *path;
    bool replace_at_end; /* a regular file is written under another name until it is kept */
    bool rotates;        /* the path is the pattern for a series of files */
    unsigned keep_files; /* of the series; 0 for all */
    GCancellable *stop;  /* once cancelled, a reader that takes nothing for a second is given up */
} adt_output_setup_t;

/* What is wrong with an output that is a terminal or cannot be rotated, or NULL. Opens nothing. */
const char *adt_output_objection(const adt_output_setup_t *setup);

/* Whether writing to `path` would change the file `input`. Either may be "-". */
bool adt_output_is_input(const char *path, const char *input);

/* Never blocks: the first write to a fifo waits for its reader. */
adt_output_t *adt_output_open(const adt_output_setup_t *setup, GError **error);

/* Whether somebody may be reading it as it is written. */
bool adt_output_is_stream(const adt_output_t *output);

/* Whether it is being written under another name. */
bool adt_output_is_temporary(const adt_output_t *output);

/* How many bytes one write can take so that a reader who is given up gets all of them or none. */
size_t adt_output_atom(const adt_output_t *output);

/* Sets *written even when it fails. The error is G_IO_ERROR_BROKEN_PIPE if the reader has left, and
 * G_IO_ERROR_TIMED_OUT if it was given up. */
bool adt_output_write(adt_output_t *output, const void *bytes, size_t length, size_t *written,
                      GError **error);

/* Takes the last bytes written back. False unless the output is a file. */
bool adt_output_unwrite(adt_output_t *output, size_t length);

/* Sleeps until `wake` is cancelled, or fails as a write would once the reader has left. */
bool adt_output_wait(adt_output_t *output, GCancellable *wake, GError **error);

/* Sleeps for so long, or until the capture is stopped. */
void adt_output_rest(const adt_output_t *output, int milliseconds);

/* Goes on to the next file of the series. After a failure it may be tried again. */
bool adt_output_rotate(adt_output_t *output, GError **error);

/* For a file under another name that is not whole: if a file with anything in it is in its place,
 * it is to get a new name beside that, as in a series. */
bool adt_output_keep_old(adt_output_t *output, GError **error);

/* The path at which the file is, or will be. */
const char *adt_output_name(const adt_output_t *output);

/* Frees the output. `keep` says whether a file written under another name takes its place. */
bool adt_output_close(adt_output_t *output, bool keep, GError **error);

/* Waits for the reader of a fifo, and keeps the fifo open until the process ends. So the reader
 * sees an end even if no capture starts. Does nothing with any other kind of file. */
void adt_output_await_reader(const char *path);
