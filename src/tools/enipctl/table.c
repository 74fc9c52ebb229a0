#include "tools/enipctl/table.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
	GAP = 2
};

struct table table_begin(const char *headings)
{
	struct table table = { 0 };

	for (const char *end; *headings; headings = *end ? end + 1 : end) {
		end = strchrnul(headings, '|');
		table_add(&table, "%.*s", (int)(end - headings), headings);
		table.columns++;
	}
	return table;
}

void table_add(struct table *table, const char *format, ...)
{
	char *text;
	va_list arguments;

	va_start(arguments, format);
	if (vasprintf(&text, format, arguments) < 0)
		text = duplicate_text("?");
	va_end(arguments);
	table->cells = grow_array(table->cells, table->count, sizeof(*table->cells));
	table->cells[table->count++] = (struct cell){ text, TONE_PLAIN };
}

void table_tint(struct table *table, enum tone tone)
{
	table->cells[table->count - 1].tone = tone;
}

/* In characters of UTF-8. */
static int width_of(const char *text)
{
	int width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

void table_print(struct table *table)
{
	int *widths = allocate(table->columns, sizeof(*widths));

	for (size_t i = 0; i < table->count; i++)
		widths[i % table->columns] =
			MAX(widths[i % table->columns], width_of(table->cells[i].text));
	for (size_t i = 0; i < table->count; i++) {
		struct cell cell = table->cells[i];

		printf("%s%s%s", tone_start(cell.tone), cell.text, tone_end(cell.tone));
		if ((i + 1) % table->columns)
			printf("%*s", widths[i % table->columns] - width_of(cell.text) + GAP, "");
		else
			putchar('\n');
		free(cell.text);
	}
	free(table->cells);
	free(widths);
}
