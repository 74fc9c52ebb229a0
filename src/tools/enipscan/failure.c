#include "tools/enipscan/failure.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/json_text.h"
#include "tools/enipscan/output.h"
#include "wire/status_text.h"

bool fail_usage(struct failure *failure, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(failure->error.text, sizeof(failure->error.text), format, arguments);
	va_end(arguments);
	failure->bad_usage = true;
	return false;
}

bool advise(struct failure *failure, const char *format, ...)
{
	char *text = failure->error.text;
	size_t length = strlen(text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text + length, sizeof(failure->error.text) - length, format, arguments);
	va_end(arguments);
	return false;
}

uint16_t connection_status(const struct cip_result *result)
{
	bool explained = result->status == CIP_CONNECTION_FAILURE && result->extended_count;

	return explained ? result->extended[0] : CM_OK;
}

bool fail_refused(struct failure *failure, const char *what, const struct cip_result *result)
{
	uint16_t extended = connection_status(result);

	failure->refusal = *result;
	fail(&failure->error, "the device refused %s: %s (status 0x%02x", what,
	     extended ? cm_status_text(extended) : cip_status_text(result->status), result->status);
	for (unsigned i = 0; i < result->extended_count; i++)
		advise(failure, "%s 0x%04x", i ? "" : ", extended", result->extended[i]);
	return advise(failure, ")");
}

void failure_print(const struct failure *failure, bool json)
{
	const struct cip_result *refusal = &failure->refusal;

	if (!json) {
		fflush(stdout);
		fprintf(stderr, "enipscan: %s\n", failure->error.text);
		return;
	}

	struct error message = failure->error;
	json_t *root = json_pack("{s:o}", "error", json_from_any_text(message.text));

	if (refusal->status != CIP_OK) {
		json_t *extended = json_array();

		for (unsigned i = 0; i < refusal->extended_count; i++)
			json_array_append_new(extended, json_integer(refusal->extended[i]));
		json_object_set_new(root, "status", json_integer(refusal->status));
		json_object_set_new(root, "extended", extended);
	}
	print_json(root);
}
