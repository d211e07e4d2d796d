/* Big-endian numbers in byte arrays.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdint.h>

static inline uint16_t
adt_get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline uint32_t
adt_get32(const uint8_t *bytes)
{
    return (uint32_t)adt_get16(bytes) << 16 | adt_get16(bytes + 2);
}

static inline uint64_t
adt_get64(const uint8_t *bytes)
{
    return (uint64_t)adt_get32(bytes) << 32 | adt_get32(bytes + 4);
}

static inline void
adt_put16(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

static inline void
adt_put32(uint8_t *bytes, uint32_t value)
{
    adt_put16(bytes, (uint16_t)(value >> 16));
    adt_put16(bytes + 2, (uint16_t)value);
}

static inline void
adt_put64(uint8_t *bytes, uint64_t value)
{
    adt_put32(bytes, (uint32_t)(value >> 32));
    adt_put32(bytes + 4, (uint32_t)value);
}
