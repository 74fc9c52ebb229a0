#include "tools/enipctl/values.h"

#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "tools/enipctl/table.h"

enum {
	LINE_WIDTH = 48 /* 16 bytes */
};

/* A long value is broken at a space. */
static int line_length(const char *text)
{
	if (strnlen(text, LINE_WIDTH) < LINE_WIDTH)
		return strlen(text);

	const char *space = memrchr(text, ' ', LINE_WIDTH);

	return space ? space - text : LINE_WIDTH;
}

static void add_value(struct table *table, const json_t *entry)
{
	const char *text = text_at(entry, "text");
	bool has_units = has_value_at(entry, "units") && has_value_at(entry, "text");

	table_add(table, "%s", text_at(entry, "name"));
	table_add(table, "%s %.0f", text_at(entry, "direction"), number_at(entry, "assembly"));
	table_add(table, "%s", text_at(entry, "state"));
	table_tint(table, tone_of_state(text_at(entry, "state")));
	table_add(table, "%s",
		  has_value_at(entry, "age_s")
			  ? format_rough_duration(number_at(entry, "age_s") * NS_PER_S).text
			  : "-");
	for (int length; text[length = line_length(text)]; text += length + (text[length] == ' ')) {
		table_add(table, "%.*s", length, text);
		for (unsigned i = 1; i < table->columns; i++)
			table_add(table, "%s", "");
	}
	table_add(table, "%s%s%s", text, has_units ? " " : "",
		  has_units ? text_at(entry, "units") : "");
}

void print_values(const json_t *answer)
{
	struct table table = table_begin("NAME|ASSEMBLY|STATE|AGE|VALUE");
	const json_t *entry;
	size_t index;

	json_array_foreach(json_object_get(answer, "values"), index, entry)
		add_value(&table, entry);
	table_print(&table);
}
