/* An array in the capture file's scope that grows a block at a time. Unlike a wmem_array it never
 * moves, and has no spare half.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "dissect/compat.h"

enum {
    ADT_TABLE_BLOCK_ROWS = 2048
};

typedef struct {
    uint8_t **blocks;
    size_t row_size;
    uint32_t count;
} adt_table_t;

static inline void *
adt_table_row(const adt_table_t *table, uint32_t row)
{
    return table->blocks[row / ADT_TABLE_BLOCK_ROWS] + row % ADT_TABLE_BLOCK_ROWS * table->row_size;
}

/* A new row is all zeros. */
static inline void *
adt_table_add(adt_table_t *table)
{
    if (table->count % ADT_TABLE_BLOCK_ROWS == 0) {
        const size_t block = table->count / ADT_TABLE_BLOCK_ROWS;

        table->blocks =
            wmem_realloc(wmem_file_scope(), table->blocks, (block + 1) * sizeof *table->blocks);
        table->blocks[block] =
            wmem_alloc0(wmem_file_scope(), ADT_TABLE_BLOCK_ROWS * table->row_size);
    }
    return adt_table_row(table, table->count++);
}

/* Adds rows until there is this one. */
static inline void *
adt_table_make(adt_table_t *table, uint32_t row)
{
    while (table->count <= row) {
        adt_table_add(table);
    }
    return adt_table_row(table, row);
}
