#include "daemon/config/checker.h"

#include <assert.h>
#include <stdarg.h>

struct origin key_origin(const struct config_item *item, const char *key_name)
{
	for (size_t i = 0; i < item->section->key_count; i++)
		if (!strcmp(item->section->keys[i].name, key_name))
			return item->keys[i];
	assert(!"the key is in the table");
	return item->header;
}

bool checker_reject(const struct checker *checker, const char *key_name, const char *format, ...)
{
	const struct config_item *item = checker->item;
	struct origin origin = key_name ? key_origin(item, key_name) : item->header;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(checker->error->text, sizeof(checker->error->text), format, arguments);
	va_end(arguments);
	if (item->label)
		fail_within(checker->error, "[%s %s]: ", item->section->name, item->label);
	return config_blame(checker->config, origin.source == FROM_DEFAULT ? item->header : origin,
			    checker->error);
}
