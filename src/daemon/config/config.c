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

	if (section->form != SECTION_SINGLE)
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

static int64_t sort_key(const struct config_item *item)
{
	if (item->section->form != SECTION_PATH)
		return item->number;
	return (int64_t)item->path.class_id << 32 | (int64_t)item->path.instance << 16 |
	       item->path.id;
}

int config_items_compare(const struct config_item *a, const struct config_item *b)
{
	return (sort_key(a) > sort_key(b)) - (sort_key(a) < sort_key(b));
}

static int compare_elements(const void *left, const void *right)
{
	return config_items_compare(*(void *const *)left, *(void *const *)right);
}

void config_list_sort(struct config_list *list)
{
	if (list->count)
		qsort(list->items, list->count, sizeof(void *), compare_elements);
}

static int compare_with_number(const void *number, const void *element)
{
	int64_t wanted = *(const int64_t *)number;
	const struct config_item *item = *(void *const *)element;

	return (wanted > item->number) - (wanted < item->number);
}

const void *config_list_find(const struct config_list *list, int64_t number)
{
	void **found = list->count ? bsearch(&number, list->items, list->count, sizeof(void *),
					     compare_with_number)
				   : NULL;

	return found ? *found : NULL;
}

const struct assembly_config *config_assembly(const struct config *config, int64_t instance)
{
	return config_list_find(&config->assemblies, instance);
}

enum reset_action config_reset_action(const struct config *config, uint8_t type)
{
	static const enum reset_action standard[] = { RESET_POWER_CYCLE, RESET_FACTORY,
						      RESET_FACTORY_KEEP_NETWORK };
	const struct reset_config *configured = config_list_find(&config->resets, type);

	if (configured)
		return configured->action;
	return type < ARRAY_SIZE(standard) ? standard[type] : RESET_UNSUPPORTED;
}

static bool is_listed(const struct subnet_list *list, uint32_t address)
{
	for (size_t i = 0; i < list->count; i++)
		if (subnet_contains(list->subnets[i], address))
			return true;
	return false;
}

bool config_allows(const struct config *config, uint32_t address)
{
	return is_listed(&config->access.allow, address);
}

bool config_allows_changes(const struct config *config, uint32_t address)
{
	return is_listed(&config->access.change, address);
}
