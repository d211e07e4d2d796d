/* The SCSI and ADC data inside ADT information units: protocol "adc".
 *
 * Call these on every pass, in capture order on the first, with or without a tree. Each takes a tvb
 * of exactly the bytes named, of any length, and throws no exception. Each adds an "adc" item to
 * `tree`, which should be the top of the packet's tree, and words to `info`: after a colon, unless
 * that ends in punctuation already.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

#include "analysis/facts.h"
#include "wire/keys.h"

/* The frame that the bytes came in. All but the pointers must be the same on every pass. */
typedef struct {
    packet_info *pinfo;
    wmem_strbuf_t *info; /* NULL if nobody wants the words */
    uint32_t id;         /* of the frame or stray run: above 0, and rising on the first pass */
    bool first_pass;     /* this id is given for the first time */
    uint32_t link;       /* as adt.link */
    uint32_t exchange;   /* as adt.exchange, or ADT_NO_INDEX */
    adt_role_t sender;
    bool x_origin;       /* the drive began the exchange */
    bool retransmission; /* of a frame that the capture holds */
    adt_secrecy_t secrecy;
    uint8_t secret_at; /* with that: so many of the frame's bytes come before any of a key */
    bool redacted;
} adt_scsi_context_t;

/* `object_tap` gets one adt_scsi_object_t for each complete transfer that cannot hold a key, the
 * same on every pass. */
void adt_scsi_register(int object_tap);

/* The CDB field of a SCSI Command or SCSI Command - Expanded IU. Returns the name of the exchange's
 * command, a constant such as "LOG SENSE"; NULL if it has had none. */
const char *adt_scsi_command(const adt_scsi_context_t *context, tvbuff_t *cdb, proto_tree *tree,
                             uint16_t lun);

/* The DATA field of a SCSI Data IU. Shows the raw bytes too, so the caller need not. Nor may it:
 * they may hold a key. */
void adt_scsi_data(const adt_scsi_context_t *context, tvbuff_t *data, proto_tree *tree,
                   uint32_t offset);

/* The SCSI STATUS byte and the sense data of a SCSI Response IU that answers a command. Where the
 * response code makes the status invalid, give an empty `status`. `sense` may be empty too. */
void adt_scsi_response(const adt_scsi_context_t *context, tvbuff_t *status, tvbuff_t *sense,
                       proto_tree *tree);

/* The payload of a VHF Data or AER IU; or, as a mask, of an AER Control IU. Bytes after the first
 * ADT_VHF_SIZE are left to the caller. */
void adt_scsi_vhf(const adt_scsi_context_t *context, tvbuff_t *payload, proto_tree *tree,
                  bool mask);

/* The whole payload, code and value, of an AER - Expanded IU; or, as a mask, of its Control IU. */
void adt_scsi_parameter(const adt_scsi_context_t *context, tvbuff_t *payload, proto_tree *tree,
                        bool mask);

/* For bytes that none of the above is given: a damaged frame, stray bytes, a reserved IU, the
 * excess of a Data IU. True if they may hold a key that is to stay hidden. Then no item of the
 * caller's may cover them, not even a subtree: PDML prints the bytes under every item. Adds the
 * warning to `tree`, which may be any. */
bool adt_scsi_may_hold_key(const adt_scsi_context_t *context, tvbuff_t *bytes, proto_tree *tree);

/* These two are for a caller that decodes nothing, and give constants. */
const char *adt_scsi_command_name(const uint8_t *cdb, size_t length, bool to_library);
const char *adt_scsi_drive_state(const uint8_t *vhf); /* of ADT_VHF_SIZE bytes */

/* The preference adc.show_keys. */
bool adt_scsi_shows_keys(void);

/* On the first pass, for each exchange of any kind that ends, after the frame that ends it. */
void adt_scsi_exchange_ended(uint32_t exchange);

/* Everything here lasts as long as the packet's pool. */
typedef struct {
    uint32_t link;
    uint32_t exchange;
    uint16_t lun;
    const char *command;
    bool data_out;
    bool may_grow; /* a response ended it; if that overtook a lost IU, it comes again, longer */

    /* READ BUFFER and WRITE BUFFER move an image in pieces, one to a command. */
    bool is_buffer;
    uint8_t buffer_mode;
    uint8_t buffer_id;
    uint64_t buffer_offset;

    const uint8_t *bytes;
    uint32_t length;
} adt_scsi_object_t;
