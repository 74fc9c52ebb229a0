#include "daemon/report/target.h"

#include <ctype.h>
#include <string.h>

struct target target_of_signal(const struct config *config, const struct signal_config *signal)
{
	return (struct target){ config_assembly(config, signal->assembly), signal, 0,
				signal->count };
}

static bool find_assembly(const struct config *config, const char *name, struct target *target,
			  struct error *error)
{
	int64_t number;

	if (!parse_integer(name, 0, UINT16_MAX, &number, error))
		return false;
	*target = (struct target){ .assembly = config_assembly(config, number) };
	return target->assembly ||
	       fail(error, "there is no assembly %.60s; 'enipctl status' lists them", name);
}

static bool narrow_to_element(struct target *target, const char *brackets, struct error *error)
{
	size_t length = strlen(brackets);
	char digits[16];
	int64_t index;

	if (length > 2 && length < sizeof(digits) && brackets[length - 1] == ']') {
		snprintf(digits, sizeof(digits), "%.*s", (int)length - 2, brackets + 1);
		if (parse_integer(digits, 0, target->count - 1, &index, error)) {
			target->first = index;
			target->count = 1;
			return true;
		}
	}
	return fail(error, "%s has no element %.20s; use [0] to [%u]", target->signal->item.label,
		    brackets, target->count - 1);
}

bool target_find(const struct config *config, const char *name, struct target *target,
		 struct error *error)
{
	const char *brackets = strchrnul(name, '[');
	struct parameter_name bare;

	if (isdigit((unsigned char)*name))
		return find_assembly(config, name, target, error);
	snprintf(bare.text, sizeof(bare.text), "%.*s", (int)(brackets - name), name);

	const struct signal_config *signal = config_signal(config, bare.text);

	if (!signal)
		return fail(error, "there is no signal '%s'; 'enipctl get' lists them", bare.text);
	*target = target_of_signal(config, signal);
	return !*brackets || narrow_to_element(target, brackets, error);
}
