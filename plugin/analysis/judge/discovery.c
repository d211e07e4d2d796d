/* The rules of service discovery (6.5).
 *
 * After a wrong length or descriptor, the rest of a message is not read.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <string.h>

#include "analysis/judge/evidence.h"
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

/* discovery-address: an announcement goes elsewhere than to the multicast group.
 * Proof: the whole datagram. Excuse: none. */
static void
check_address(const uint8_t *address, size_t length, adt_facts_t *facts)
{
    static const uint8_t ipv4[4] = {224, 0, 23, 63};
    static const uint8_t ipv6[16] = {0xff, 0x02, [15] = 0x6f};

    if ((length == sizeof ipv4 && memcmp(address, ipv4, sizeof ipv4) != 0) ||
        (length == sizeof ipv6 && memcmp(address, ipv6, sizeof ipv6) != 0)) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_ADDRESS, facts->sender,
                        "announcement sent to another address than %s",
                        length == sizeof ipv4 ? "224.0.23.63" : "ff02::6f");
    }
}

/* discovery-length: the additional length is no multiple of 4, is outside 4 to 500, or is more than
 * the datagram holds.
 * Proof: the whole datagram. Excuse: none. */
static bool
check_length(size_t additional, size_t present, adt_facts_t *facts)
{
    if (additional % 4 != 0 || additional == 0 || additional > LARGEST_ADDITIONAL_LENGTH) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_LENGTH, facts->sender,
                        "additional length %zu, expected a multiple of 4 from 4 to %d", additional,
                        LARGEST_ADDITIONAL_LENGTH);
        return false;
    }
    if (additional > present) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_LENGTH, facts->sender,
                        "additional length %zu, but %zu bytes follow", additional, present);
    }
    return additional <= present;
}

/* discovery-descriptor: a descriptor (table 46) is no multiple of 4 bytes, overruns the room that
 * the message leaves for it, or is padded with other than 00h.
 * Proof: the whole datagram. Excuse: none. */
static bool
check_descriptor(const uint8_t *descriptor, size_t room, adt_facts_t *facts)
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
    return true;
}

/* discovery-descriptor-type: table 47 marks a descriptor invalid for the device type.
 * Proof: the whole datagram. Excuse: none. */
static bool
check_descriptor_type(uint8_t type, uint8_t device, adt_facts_t *facts)
{
    const bool invalid = device == DEVICE_MONITOR
                             ? type >= 0x01 && type <= 0x04
                             : device < DEVICE_MONITOR && (type == 0x40 || type == 0x41);

    if (invalid) {
        adt_add_finding(facts, ADT_RULE_DISCOVERY_DESCRIPTOR_TYPE, facts->sender,
                        "descriptor %02Xh is not valid for device type %02Xh", type, device);
    }
    return !invalid;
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
    if (message[4] == ANNOUNCEMENT) {
        check_address(destination, destination_length, facts);
    }
    if (!check_length(additional, length - FIXED_SIZE, facts)) {
        return;
    }
    for (size_t at = HEADER_SIZE; at < end; at += message[at + 1] + 2U) {
        if (!check_descriptor(message + at, end - at, facts) ||
            !check_descriptor_type(message[at], device, facts)) {
            return;
        }
    }
}
