/* The rules of service discovery (6.5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/findings.h"
#include "wire/bytes.h"

enum {
    FIXED_SIZE = 8, /* up to the end of ADDITIONAL LENGTH */
    HEADER_SIZE = 12,
    DESCRIPTOR_HEADER_SIZE = 4,
    LARGEST_ADDITIONAL_LENGTH = 500,
    ANNOUNCEMENT = 0x00,
    DEVICE_DRIVE = 0x00,
    DEVICE_AUTOMATION = 0x01,
    DEVICE_MONITOR = 0x02,
};

static bool
is_group(const uint8_t *address, size_t length)
{
    static const uint8_t ipv4[4] = {224, 0, 23, 63};
    static const uint8_t ipv6[16] = {0xff, 0x02, [15] = 0x6f};

    return length == sizeof ipv4 ? memcmp(address, ipv4, sizeof ipv4) == 0
                                 : memcmp(address, ipv6, sizeof ipv6) == 0;
}

/* Table 47. */
static bool
is_invalid_for(uint8_t device, uint8_t type)
{
    if (device == DEVICE_MONITOR) {
        return type >= 0x01 && type <= 0x04;
    }
    return device < DEVICE_MONITOR && (type == 0x40 || type == 0x41);
}

/* Table 46. `room` is what the message's own length leaves for it. */
static bool
judge_descriptor(const uint8_t *descriptor, size_t room, uint8_t device, adt_facts_t *facts)
{
    const uint8_t type = descriptor[0];
    const size_t size = descriptor[1] + 2U;
    const size_t used = DESCRIPTOR_HEADER_SIZE + (size_t)descriptor[3];

    if (size % 4 != 0 || size > room || used > size) {
        adt_add_finding(
            facts, ADT_RULE_DISCOVERY_DESCRIPTOR, facts->sender,
            "descriptor %02Xh takes %zu bytes, expected a multiple of 4 from %zu to %zu", type,
            size, used, room);
        return false;
    }
    for (size_t at = used; at < size; at++) {
        if (descriptor[at] != 0) {
            adt_add_finding(facts, ADT_RULE_DISCOVERY_DESCRIPTOR, facts->sender,
                            "descriptor %02Xh is padded with %02Xh, expected 00h", type,
                            descriptor[at]);
            return false;
        }
    }
    if (is_invalid_for(device, type)) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_DESCRIPTOR_TYPE, facts->sender,
                        "descriptor %02Xh is not valid for device type %02Xh", type, device);
        return false;
    }
    return true;
}

void
adt_judge_discovery(const uint8_t *message, size_t length, const uint8_t *destination,
                    size_t destination_length, adt_facts_t *facts)
{
    adt_facts_clear(facts);
    if (length < FIXED_SIZE ||
        (memcmp(message, "iADT", 4) != 0 && memcmp(message, "IADT", 4) != 0)) {
        return;
    }
    const uint8_t device = message[5];
    const size_t additional = adt_get16(message + 6);
    const size_t end = FIXED_SIZE + additional;

    facts->sender = device == DEVICE_DRIVE        ? ADT_ROLE_DRIVE
                    : device == DEVICE_AUTOMATION ? ADT_ROLE_AUTOMATION
                                                  : ADT_ROLE_UNKNOWN;
    if (message[4] == ANNOUNCEMENT && (destination_length == 4 || destination_length == 16) &&
        !is_group(destination, destination_length)) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_ADDRESS, facts->sender,
                        "announcement sent to another address than %s",
                        destination_length == 4 ? "224.0.23.63" : "ff02::6f");
    }
    if (additional % 4 != 0 || additional > LARGEST_ADDITIONAL_LENGTH || end < HEADER_SIZE) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_LENGTH, facts->sender,
                        "additional length %zu, expected a multiple of 4 from 4 to %d", additional,
                        LARGEST_ADDITIONAL_LENGTH);
        return;
    }
    if (end > length) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_LENGTH, facts->sender,
                        "additional length %zu, but %zu bytes follow", additional,
                        length - FIXED_SIZE);
        return;
    }
    for (size_t at = HEADER_SIZE; at < end; at += message[at + 1] + 2U) {
        if (!judge_descriptor(message + at, end - at, device, facts)) {
            return;
        }
    }
}
