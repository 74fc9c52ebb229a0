/* Checks the sections of objects.h, and points each at the assemblies that it names. */
#include <stdlib.h>

#include "daemon/config/checker.h"
#include "daemon/config/words.h"

enum {
	MASKED_REGISTER_SIZE = 2,
	MAX_NUMBER_WIDTH = 8,
	FIRST_VENDOR_SERVICE = 0x32,
	LAST_VENDOR_SERVICE = 0x63,
	LAST_STANDARD_RESET = 2,
	FIRST_VENDOR_RESET = 100,
};

static const struct assembly_config *find_assembly(const struct checker *checker,
						   const char *key_name, int32_t instance)
{
	const struct assembly_config *assembly = config_assembly(checker->config, instance);

	if (!assembly)
		checker_reject(checker, key_name,
			       "there is no [assembly %d]; define it or correct %s", instance,
			       key_name);
	return assembly;
}

static bool resolve_slice(const struct checker *checker, int32_t instance, int32_t offset,
			  int32_t size, struct slice *slice)
{
	const struct assembly_config *assembly = find_assembly(checker, "assembly", instance);

	if (!assembly)
		return false;
	if (size == CONFIG_ABSENT)
		size = assembly->spec.size - offset;
	*slice = (struct slice){ assembly, offset, size };
	return (size > 0 && offset + size <= assembly->spec.size) ||
	       checker_reject(
		       checker, "offset",
		       "it passes the end of assembly %d, which has %u bytes; lower the offset "
		       "or the size",
		       instance, assembly->spec.size);
}

static bool resolve_signal_slice(const struct checker *checker, struct attribute_config *attribute)
{
	const struct signal_config *signal = config_signal(checker->config, attribute->signal);

	if (!signal)
		return checker_reject(checker, "signal",
				      "there is no [signal %s]; define it or correct the name",
				      attribute->signal);
	if (signal->type->kind == ELEMENTARY_BOOL)
		return checker_reject(
			checker, "signal",
			"an attribute is whole bytes, and a BOOL one bit; use a USINT");
	attribute->slice = (struct slice){ config_assembly(checker->config, signal->assembly),
					   signal->offset, signal->count * signal->type->size };
	return true;
}

static bool check_attribute(const struct checker *checker, struct attribute_config *attribute)
{
	bool has_assembly = attribute->assembly != CONFIG_ABSENT;
	bool has_size = attribute->size != CONFIG_ABSENT;
	int sources = !!attribute->value.bytes + !!*attribute->signal + (has_assembly || has_size);

	if (sources != 1 || (attribute->offset && !has_assembly))
		return checker_reject(
			checker, NULL,
			"give one of: a value; a signal; an assembly, with any offset "
			"and size; or a size alone");
	if (has_assembly)
		return resolve_slice(checker, attribute->assembly, attribute->offset,
				     attribute->size, &attribute->slice);
	if (has_size && attribute->size > MAX_NUMBER_WIDTH)
		return checker_reject(checker, "size",
				      "a number has at most %d bytes; lower the size",
				      MAX_NUMBER_WIDTH);
	return !*attribute->signal || resolve_signal_slice(checker, attribute);
}

static bool check_service(const struct checker *checker, struct service_config *service)
{
	uint16_t code = service->item.path.id;

	if (code < FIRST_VENDOR_SERVICE || code > LAST_VENDOR_SERVICE)
		return checker_reject(checker, NULL, "that code is CIP's own; use 0x%02x to 0x%02x",
				      FIRST_VENDOR_SERVICE, LAST_VENDOR_SERVICE);
	if (!(service->source = find_assembly(checker, "from", service->from)) ||
	    !(service->target = find_assembly(checker, "to", service->to)))
		return false;
	if (service->target->spec.direction == ASSEMBLY_INPUT)
		return checker_reject(checker, "to",
				      "assembly %d is an input, which only its application writes; "
				      "name another",
				      service->to);
	return service->source->spec.size == service->target->spec.size ||
	       checker_reject(checker, "to", "assemblies %d and %d differ in size; make them equal",
			      service->from, service->to);
}

static bool check_register(const struct checker *checker, struct register_config *entry)
{
	if (!resolve_slice(checker, entry->assembly, entry->offset, entry->size, &entry->slice))
		return false;
	return !entry->masked ||
	       (entry->slice.size == MASKED_REGISTER_SIZE &&
		entry->slice.assembly->spec.direction != ASSEMBLY_INPUT) ||
	       checker_reject(checker, "masked",
			      "a masked register changes one word that the scanner may write; set "
			      "size = 2, on an assembly that is no input");
}

static bool check_reset(const struct checker *checker, const struct reset_config *reset)
{
	unsigned type = reset->item.number;
	char **words = reset->action == RESET_COMMAND ? split_command(reset->command) : NULL;
	bool is_runnable = words && words[0] && words[0][0] == '/';

	free(words);
	if (type > LAST_STANDARD_RESET && type < FIRST_VENDOR_RESET)
		return checker_reject(checker, NULL,
				      "that type is reserved; use 0 to 2, or 100 to 199");
	return reset->action != RESET_COMMAND || is_runnable ||
	       checker_reject(checker, "command",
			      "a command starts with the full path of a program and closes its "
			      "quotes, as in /usr/bin/systemctl reboot");
}

const struct assembly_config *config_first_assembly(const struct config *config,
						    enum assembly_direction direction)
{
	for (size_t i = 0; i < config->assemblies.count; i++) {
		const struct assembly_config *assembly = config->assemblies.items[i];

		if (assembly->spec.direction == direction && assembly->spec.size &&
		    !assembly->hidden)
			return assembly;
	}
	return NULL;
}

static bool check_modbus(const struct checker *checker, struct modbus_config *modbus)
{
	for (int i = 0; i < MODBUS_TABLES; i++) {
		const char *key_name = modbus->item.section->keys[i].name;
		bool is_written = i == MODBUS_COILS || i == MODBUS_HOLDING_REGISTERS;

		if (modbus->instances[i] == CONFIG_ABSENT)
			modbus->tables[i] = config_first_assembly(
				checker->config, is_written ? ASSEMBLY_OUTPUT : ASSEMBLY_INPUT);
		else if (!(modbus->tables[i] =
				   find_assembly(checker, key_name, modbus->instances[i])))
			return false;
	}
	return true;
}

static bool list_renumberable(const struct checker *checker, struct config *config,
			      struct assembly_config *assembly)
{
	if (!assembly->renumber.count && !assembly->renumber.all)
		return true;
	if (assembly->renumber.count != 1 ||
	    !id_set_has(&assembly->renumber, assembly->item.number))
		return checker_reject(checker, "renumber",
				      "give one range that holds %u, as in %u-%u",
				      assembly->item.number, assembly->item.number,
				      MIN(assembly->item.number + 9, UINT16_MAX));
	if (config->renumberable_count == CONFIG_MAX_RENUMBERABLE)
		return checker_reject(checker, "renumber",
				      "only %d assemblies can have it; remove one",
				      CONFIG_MAX_RENUMBERABLE);
	config->renumberable[config->renumberable_count++] = assembly;
	return true;
}

static bool check_file_name(const struct checker *checker, const char *name)
{
	static const char allowed[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

	return !name[strspn(name, allowed)] ||
	       checker_reject(checker, "file_name", "keep to letters, digits, '-' and '_'");
}

/* Returns from the caller at the first item that fails. */
#define CHECK_EACH(list, check)                                                                   \
	for (size_t i = 0; i < (list).count; i++)                                                 \
		if (!check(&(struct checker){ config, (list).items[i], error }, (list).items[i])) \
	return false

bool objects_resolve(struct config *config, struct error *error)
{
	CHECK_EACH(config->attributes, check_attribute);
	CHECK_EACH(config->services, check_service);
	CHECK_EACH(config->registers, check_register);
	CHECK_EACH(config->resets, check_reset);
	for (size_t i = 0; i < config->assemblies.count; i++)
		if (!list_renumberable(
			    &(struct checker){ config, config->assemblies.items[i], error }, config,
			    config->assemblies.items[i]))
			return false;
	return check_modbus(&(struct checker){ config, &config->modbus.item, error },
			    &config->modbus) &&
	       check_file_name(&(struct checker){ config, &config->objects.item, error },
			       config->objects.file_name);
}
