/* Faults of the line (4.6.1.3, 7.1). The line can do all this to any port's frames, so no port is
 * blamed here; framing.c finds what recurs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "analysis/judge/line.h"

#include <inttypes.h>
#include <stdio.h>

#include "analysis/judge/evidence.h"

adt_damage_text_t
adt_describe_damage(const adt_observation_t *seen)
{
    const size_t length = seen->value;
    adt_damage_text_t words;

    if ((seen->damage & ADT_DAMAGE_EARLY_SOF) != 0) {
        snprintf(words.text, sizeof words.text,
                 "SOF after %zu bytes, where an EOF was expected first", length);
    } else if ((seen->damage & ADT_DAMAGE_TOO_LONG) != 0) {
        snprintf(words.text, sizeof words.text, "no EOF within %d bytes, the largest frame",
                 ADT_MAX_FRAME);
    } else if ((seen->damage & ADT_DAMAGE_ESCAPE) != 0) {
        snprintf(words.text, sizeof words.text, "an escape is not followed by DBh, DDh or FFh");
    } else if (length < ADT_MIN_FRAME) {
        snprintf(words.text, sizeof words.text, "%zu bytes, expected at least %d", length,
                 ADT_MIN_FRAME);
    } else if ((seen->damage & (ADT_DAMAGE_OVER_LENGTH | ADT_DAMAGE_UNDER_LENGTH)) != 0) {
        /* Even with a good checksum this may be the line's doing: a 00h does not change it. */
        snprintf(words.text, sizeof words.text, "payload of %zu bytes, where the header says %u",
                 length - ADT_MIN_FRAME, adt_header_decode(seen->bytes).payload_size);
    } else if ((seen->damage & ADT_DAMAGE_CHECKSUM) != 0) {
        snprintf(words.text, sizeof words.text, "checksum %02Xh, expected %02Xh",
                 seen->bytes[length - 1], adt_checksum(seen->bytes, length - 1));
    } else {
        snprintf(words.text, sizeof words.text, "a line error fell within the frame");
    }
    return words;
}

/* corrupt-frame: a frame has a bad checksum, length or escape, no EOF, or a line error in it. If
 * that is its sender's proven mistake, the violation says so instead. */
ADT_CHECK(corrupt_frame)
{
    if (!judge->verdict->violation) {
        adt_report(judge, 0, "%s", adt_describe_damage(seen).text);
    }
}

/* stray-bytes: bytes come between an EOF and the next SOF. */
ADT_CHECK(stray_bytes)
{
    adt_report(judge, 0, "%zu %s outside any frame", seen->value,
               seen->value == 1 ? "byte" : "bytes");
}

/* line-error: the tap's adapter reports a framing error or a break. */
ADT_CHECK(line_error)
{
    adt_report(judge, 0, "%s on the line (count %" PRIu64 ")",
               seen->event->detail == ADT_LINE_BREAK ? "break" : "framing error",
               seen->event->value);
}
