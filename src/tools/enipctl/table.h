/* Columns that line up. Cells are added row by row. */
#pragma once

#include "base/util.h"
#include "tools/enipctl/tone.h"

struct cell {
	char *text;
	enum tone tone;
};

struct table {
	unsigned columns;
	struct cell *cells;
	size_t count;
};

/* The headings are separated by '|'. */
struct table table_begin(const char *headings);

void table_add(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);

/* Colours the last cell. */
void table_tint(struct table *table, enum tone tone);

/* Also releases it. */
void table_print(struct table *table);
