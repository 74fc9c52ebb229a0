/* Using a loaded configuration: looking things up, printing it, releasing it. */
#include <stdlib.h>

#include "daemon/config/schema.h"

static void release_item(struct config_item *item)
{
	for (size_t i = 0; i < item->section->key_count; i++) {
		const struct key *key = &item->section->keys[i];

		if (key->type->release)
			key->type->release(key_field(item, key));
	}
	free(item->label);
	if (item->section->form != SECTION_SINGLE)
		free(item);
}

static void release_signal_index(struct config *config)
{
	for (size_t i = 0; i < config->assemblies.count; i++) {
		struct assembly_config *assembly = config->assemblies.items[i];

		free(assembly->signals.items);
		free(assembly->members);
	}
	free(config->signals_by_name.items);
	free(config->parameters);
}

void config_free(struct config *config)
{
	if (!config)
		return;
	release_signal_index(config);
	for (size_t i = 0; i < config_section_count; i++) {
		const struct section *section = &config_sections[i];

		for (size_t j = 0; j < section_item_count(config, section); j++)
			release_item(section_item(config, section, j));
		if (section->form != SECTION_SINGLE)
			free(section_list(config, section)->items);
	}
	free(config->path);
	free(config);
}

static void print_item(const struct config_item *item, FILE *out)
{
	const struct section *section = item->section;

	if (section->form == SECTION_NUMBERED)
		fprintf(out, "[%s %u]\n", section->name, item->number);
	else if (section->form == SECTION_NAMED)
		fprintf(out, "[%s %s]\n", section->name, item->label);
	else
		fprintf(out, "[%s]\n", section->name);

	for (const struct key *key = section->keys; key < section->keys + section->key_count;
	     key++) {
		if (key->applies && !key->applies(item))
			continue;
		fprintf(out, "%s = ", key->name);
		key->type->print(key, key_field(item, key), out);
		fputc('\n', out);
	}
}

void config_print(const struct config *config, FILE *out)
{
	for (size_t i = 0; i < config_section_count; i++) {
		for (size_t j = 0; j < section_item_count(config, &config_sections[i]); j++) {
			fputs(i || j ? "\n" : "", out);
			print_item(section_item(config, &config_sections[i], j), out);
		}
	}
}

static int compare_with_number(const void *number, const void *element)
{
	int64_t wanted = *(const int64_t *)number;
	const struct config_item *item = *(void *const *)element;

	return (wanted > item->number) - (wanted < item->number);
}

const struct assembly_config *config_assembly(const struct config *config, int64_t instance)
{
	const struct config_list *list = &config->assemblies;
	void **found = list->count ? bsearch(&instance, list->items, list->count, sizeof(void *),
					     compare_with_number)
				   : NULL;

	return found ? *found : NULL;
}

bool config_allows(const struct config *config, uint32_t address)
{
	for (size_t i = 0; i < config->access.allow.count; i++)
		if (subnet_contains(config->access.allow.subnets[i], address))
			return true;
	return false;
}
