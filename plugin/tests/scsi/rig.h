/* Builds a capture of SCSI and Fast Access exchanges, and checks what tshark makes of each frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "kit/capture.h"
#include "kit/kit.h"
#include "wire/iu.h"

#define RIG_INFO "_ws.col.Info"

/* What befalls the next frame. */
typedef enum {
    RIG_SEEN,
    RIG_MISSED,    /* the tap misses it, but its receiver does not */
    RIG_LOST,      /* both miss it */
    RIG_UNHEARD,   /* it is captured, and no ACK comes */
    RIG_CORRUPT,   /* the tap sees a bad checksum */
    RIG_CUT_IN_TWO /* the tap sees an EOF in the middle of it */
} rig_fate_t;

typedef struct {
    /* Set these at will. */
    uint32_t link;
    adt_role_t initiator;
    uint16_t lun;
    uint8_t exchange_id; /* rig_command() takes the next */
    rig_fate_t fate;

    uint32_t packet; /* the number of the last frame that is not an ACK */

    kit_capture_t *capture;
    const char *path;
    uint32_t packet_count;
    uint8_t numbers[2][3]; /* by link and sender: the last frame number */
    GPtrArray *unacknowledged;
    GArray *expectations;
} rig_t;

rig_t *rig_new(const char *name);
void rig_free(rig_t *rig);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(rig_t, rig_free)

/* Hex digits, padded with zeroes to `size` bytes if they are fewer. Text may stand among them in
 * single quotes. */
GByteArray *rig_bytes(const char *hex, size_t size);

/* A frame in the current exchange, and its ACK. */
void rig_frame(rig_t *rig, adt_role_t sender, adt_iu_t iu, const uint8_t *payload, size_t size);

/* Recovers as in 4.6: sends again every frame that has had no ACK. rig->packet is the last. */
void rig_recover(rig_t *rig, adt_role_t sender);

void rig_command(rig_t *rig, const char *cdb);
void rig_command_expanded(rig_t *rig, const uint8_t *cdb, size_t size);
void rig_data(rig_t *rig, bool out, const uint8_t *all, uint32_t offset, uint32_t length);
void rig_response_bytes(rig_t *rig, uint8_t status, const uint8_t *sense, size_t size);
void rig_response(rig_t *rig, uint8_t status, const char *sense);

/* A command, its data in one IU, and good status. rig->packet is the Data IU. */
void rig_transfer(rig_t *rig, const char *cdb, bool out, const uint8_t *data, size_t size);
void rig_in(rig_t *rig, const char *cdb, const char *data);
void rig_out(rig_t *rig, const char *cdb, const char *data);

/* A whole Fast Access exchange around this IU. rig->packet is the IU with the payload. */
void rig_fast_bytes(rig_t *rig, adt_iu_t iu, const uint8_t *payload, size_t size);
void rig_fast(rig_t *rig, adt_iu_t iu, const char *payload);

/* Pairs of a field and its value in rig->packet, as tshark prints it; "" if it is absent. For
 * RIG_INFO, words that the column holds. */
#define rig_expect(rig, ...) rig_expect_all(rig, KIT_ARGS(__VA_ARGS__))
void rig_expect_all(rig_t *rig, const char *const *pairs);

/* Ends the capture, and returns its path. */
const char *rig_path(rig_t *rig);

/* Checks what is expected, in one pass and in two, and forgets it. `options` may be NULL. */
void rig_check(rig_t *rig, const char *const *options);

/* Checks that every packet's tree is the same whatever the order they are dissected in. */
void rig_check_any_order(rig_t *rig);
