/* Columns that line up. Cells are added row by row. */
#pragma once

#include "base/util.h"

struct table {
	unsigned columns;
	char **cells;
	size_t count;
};

/* The headings are separated by '|'. */
struct table table_begin(const char *headings);

void table_add(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);

/* Also releases it. */
void table_print(struct table *table);
