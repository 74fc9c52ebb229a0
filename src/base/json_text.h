#pragma once

#include <ctype.h>
#include <jansson.h>

/* JSON carries only UTF-8. Text in any other encoding is changed, in place, to ASCII. */
static inline json_t *json_from_any_text(char *text)
{
	json_t *string = json_string(text);

	if (string)
		return string;
	for (char *next = text; *next; next++)
		if (!isascii(*next))
			*next = '?';
	return json_string(text);
}
