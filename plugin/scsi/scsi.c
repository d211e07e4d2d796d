/* The entry points of protocol "adc".
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "scsi/scsi.h"

void
adt_scsi_register(void)
{
    proto_register_protocol("Automation/Drive Interface Commands", "ADC", "adc");
}
void
adt_scsi_hand_off(void)
{
}
void
adt_scsi_command(const adt_scsi_context_t *context _U_, tvbuff_t *cdb _U_, proto_tree *tree _U_,
                 uint16_t lun _U_)
{
}
bool
adt_scsi_data(const adt_scsi_context_t *context _U_, tvbuff_t *data _U_, proto_tree *tree _U_,
              uint32_t offset _U_)
{
    return false;
}
void
adt_scsi_response(const adt_scsi_context_t *context _U_, tvbuff_t *status _U_, tvbuff_t *sense _U_,
                  proto_tree *tree _U_)
{
}
void
adt_scsi_vhf(const adt_scsi_context_t *context _U_, tvbuff_t *payload _U_, proto_tree *tree _U_,
             bool mask _U_)
{
}
void
adt_scsi_parameter(const adt_scsi_context_t *context _U_, tvbuff_t *payload _U_,
                   proto_tree *tree _U_, bool mask _U_)
{
}
bool
adt_scsi_may_hold_key(const adt_scsi_context_t *context _U_, tvbuff_t *bytes _U_,
                      proto_tree *tree _U_)
{
    return false;
}
void
adt_scsi_exchange_ended(uint32_t exchange _U_)
{
}
const char *
adt_scsi_command_name(uint32_t exchange _U_)
{
    return NULL;
}
