/* Rows of comma-separated values, as analysers write them and spreadsheets save them again.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#ifndef ADT_IMPORT_READ_TABLE_H
#define ADT_IMPORT_READ_TABLE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    TABLE_MAX_COLUMNS = 64, /* the last takes the rest of the row */
    TABLE_MAX_WANTED = 8,
};

typedef struct {
    const char *fields[TABLE_MAX_COLUMNS];
    size_t count;
} table_row_t;

/* Where the columns that a format wants are. */
typedef struct {
    char delimiter; /* 0 before a header is found */
    size_t count;
    size_t columns[TABLE_MAX_WANTED]; /* TABLE_MAX_COLUMNS for one that is absent */
} table_t;

/* Looks for the wanted columns in a header, with any delimiter. Each is given as its names, each in
 * lower case, of letters alone, and between spaces: " time starttime ". Fails, and leaves *table
 * alone, unless the first `required` are there. */
bool table_read_header(table_t *table, const char *line, const char *const *wanted, size_t count,
                       size_t required);

/* Cuts a line into fields, in place. */
void table_split(char delimiter, char *line, table_row_t *row);

/* Whether no field from `first` on holds anything. */
bool table_is_blank(const table_row_t *row, size_t first);

bool table_has(const table_t *table, size_t wanted);

/* Empty if the column or the field is absent. */
const char *table_field(const table_t *table, const table_row_t *row, size_t wanted);

#endif
