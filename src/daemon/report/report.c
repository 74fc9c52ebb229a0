#include "daemon/report/report.h"

#include <ctype.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/report/requests.h"

enum {
	LONG_ANSWER_SIZE = 1 << 20
};

json_t *report_refusal(const struct error *error)
{
	struct error plain = *error;

	/* It may quote an argument cut off within a character, which JSON cannot hold. */
	for (char *next = plain.text; *next; next++)
		if (!isascii(*next))
			*next = '?';
	return json_pack("{ss}", "error", plain.text);
}

static unsigned number_at(const struct config *config, size_t place)
{
	return ((const struct config_item *)config->assemblies.items[place])->number;
}

size_t page_start(const struct config *config, const json_t *arguments)
{
	const char *text = json_string_value(json_array_get(arguments, 0));
	unsigned long number = text ? strtoul(text, NULL, 10) : 0;
	size_t place = 0;

	while (place < config->assemblies.count && number_at(config, place) < number)
		place++;
	return place;
}

void put_next_page(json_t *answer, const char *request, const struct config *config, size_t place)
{
	if (place < config->assemblies.count)
		put(answer, "next", json_sprintf("%s [\"%u\"]", request, number_at(config, place)));
}

static request_handler *handler_named(const char *name, size_t length)
{
	static const struct {
		const char *name;
		request_handler *handler;
	} requests[] = {
		{ "status", report_status },
		{ "connections", report_connections },
		{ "eds", report_eds },
		{ "module", report_module },
		{ "layout", report_layout },
		{ "get", report_values },
		{ "get-from", report_values_from },
		{ "first-values", report_first_values },
		{ "set", change_values },
	};

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		if (strlen(requests[i].name) == length && !memcmp(name, requests[i].name, length))
			return requests[i].handler;
	return NULL;
}

static bool is_list_of_strings(const json_t *list)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (!json_is_string(json_array_get(list, i)))
			return false;
	return json_is_array(list);
}

char *report_answer(void *context, const char *request)
{
	static const struct error unknown = {
		"enipd does not know this request; use the enipctl of its release"
	};
	const char *rest = strchrnul(request, ' ');
	request_handler *handler = handler_named(request, rest - request);
	json_t *arguments = *rest ? json_loads(rest, 0, NULL) : NULL;
	json_t *answer = handler && (!*rest || is_list_of_strings(arguments))
				 ? handler(context, arguments, clock_now())
				 : report_refusal(&unknown);
	char *text = json_dumps(answer, JSON_COMPACT);

	json_decref(arguments);
	json_decref(answer);
	/* Its many small blocks would otherwise stay resident. */
	if (text && strlen(text) > LONG_ANSWER_SIZE)
		malloc_trim(0);
	return text ? text : duplicate_text("{\"error\":\"enipd is out of memory\"}");
}
