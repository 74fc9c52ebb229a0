/* Builds a configuration from the defaults, the file and the --set options, in that order. */
#include <assert.h>
#include <ctype.h>
#include <search.h>
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "daemon/config/characters.h"
#include "daemon/config/entries.h"
#include "daemon/config/schema.h"
#include "daemon/config/text_file.h"
#include "daemon/config/unknown_names.h"
#include "daemon/config/words.h"

EMBED_FILE(default_device, "configs/default.conf");

struct loader {
	struct config *config;
	void *items; /* a tsearch tree of the repeated sections */
	struct error *error;
};

bool config_blame(const struct config *config, struct origin origin, struct error *error)
{
	if (origin.source == FROM_FILE)
		return fail_within(error, "%s:%u: ", config->path, origin.line);
	return fail_within(error, origin.source == FROM_OPTION ? "command line: " : "default: ");
}

static void fill_with_defaults(struct config_item *item, const struct section *section)
{
	struct error error;

	assert(section->key_count <= CONFIG_MAX_KEYS);
	item->section = section;
	for (const struct key *key = section->keys; key < section->keys + section->key_count; key++)
		if (key->fallback &&
		    !key->type->parse(key, key->fallback, key_field(item, key), &error))
			assert(!"every default in the table is valid");
}

static const struct section *find_section(const char *name, struct error *error)
{
	for (size_t i = 0; i < config_section_count; i++)
		if (!strcasecmp(name, config_sections[i].name))
			return &config_sections[i];
	explain_unknown_section(name, error);
	return NULL;
}

static int compare_items(const void *left, const void *right)
{
	const struct config_item *a = left, *b = right;

	if (a->section != b->section)
		return a->section < b->section ? -1 : 1;
	return a->section->form == SECTION_NAMED ? strcasecmp(a->label, b->label)
						 : config_items_compare(a, b);
}

static bool parse_path(const char *text, struct object_path *path, struct error *error)
{
	int64_t parts[3];

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		const char *end = strchrnul(text, '.');
		struct word part;

		snprintf(part.text, sizeof(part.text), "%.*s", (int)(end - text), text);
		if (!*end != (i == ARRAY_SIZE(parts) - 1) ||
		    !parse_integer(part.text, i != 1, UINT16_MAX, &parts[i], error))
			return false;
		text = end + 1;
	}
	*path = (struct object_path){ parts[0], parts[1], parts[2] };
	return true;
}

static bool check_label(struct config_item *wanted, struct error *error)
{
	const struct section *section = wanted->section;
	const char *name = section->name;
	int64_t number = 0;

	switch (wanted->section->form) {
	case SECTION_SINGLE:
		return !*wanted->label ||
		       fail(error, "[%s] takes no name or number; remove it", name);
	case SECTION_NUMBERED:
		if (!parse_integer(wanted->label, section->min_number, section->max_number, &number,
				   error))
			return fail(error, "[%s] needs a number from %u to %u, as in [%s 100]",
				    name, section->min_number, section->max_number, name);
		wanted->number = number;
		return true;
	case SECTION_PATH:
		return parse_path(wanted->label, &wanted->path, error) ||
		       fail(error,
			    "[%s] needs a class, an instance and its own number, as in [%s "
			    "0x64.1.50]",
			    name, name);
	default:
		if (!*wanted->label)
			return fail(error, "[%s] needs a name, as in [%s main]", name, name);
		return check_wire_text(wanted->label, error);
	}
}

static struct config_item *find_or_add(struct loader *loader, const struct config_item *wanted)
{
	const struct section *section = wanted->section;
	struct config_list *list = section_list(loader->config, section);
	struct config_item **known = tfind(wanted, &loader->items, compare_items);

	if (known)
		return *known;
	if (list->count == section->max_items) {
		fail(loader->error, "too many [%s] sections; at most %zu fit", section->name,
		     section->max_items);
		return NULL;
	}

	struct config_item *item = allocate(1, section->item_size);

	*item = *wanted;
	item->label = duplicate_text(wanted->label);
	fill_with_defaults(item, section);
	list->items = grow_array(list->items, list->count, sizeof(void *));
	list->items[list->count++] = item;
	tsearch(item, &loader->items, compare_items);
	return item;
}

/* A header is the section's name, then perhaps a label. */
static const struct section *split_header(const char *header, struct word *label,
					  struct error *error)
{
	struct word name;

	next_word(&header, &name);
	snprintf(label->text, sizeof(label->text), "%s", header + strspn(header, " \t"));
	for (size_t length = strlen(label->text);
	     length && isspace((unsigned char)label->text[length - 1]);)
		label->text[--length] = '\0';
	prefer_latin1(label->text);
	return find_section(name.text, error);
}

static struct config_item *open_section(struct loader *loader, const char *header,
					struct origin origin)
{
	struct word label;
	struct config_item wanted = { .label = label.text, .header = origin };

	wanted.section = split_header(header, &label, loader->error);
	if (!wanted.section || !check_label(&wanted, loader->error))
		return NULL;
	if (wanted.section->form == SECTION_SINGLE)
		return section_item(loader->config, wanted.section, 0);
	return find_or_add(loader, &wanted);
}

static bool set_key(struct config_item *item, const char *name, char *value, struct origin origin,
		    struct error *error)
{
	const struct key *key = section_key(item->section, name);

	if (!key)
		return explain_unknown_key(item->section, name, error);

	struct origin *before = &item->keys[key - item->section->keys];

	if (origin.source == FROM_FILE && before->source == FROM_FILE)
		return fail(error, "%s is already set on line %u; remove one of the two%s",
			    key->name, before->line,
			    item->section->form == SECTION_NAMED
				    ? ", or rename one section if two share this name"
				    : "");
	*before = origin;
	/* On the command line, the shell has seen to quotes and comments. */
	if (origin.source != FROM_OPTION &&
	    !entry_value_clean(value, key->type->is_free_text, error))
		return fail_within(error, "%s: ", key->name);
	if (key->type->parse(key, value, key_field(item, key), error))
		return true;
	if (!key->type->is_free_text)
		fail_with_foreign_character(error, value);
	return fail_within(error, "%s: ", key->name);
}

static bool apply_entries(struct loader *loader, const struct entries *entries, int source)
{
	struct config_item *item = NULL;

	for (size_t i = 0; i < entries->count; i++) {
		const struct ini_entry *entry = &entries->list[i];
		struct origin origin = { source, entry->line };
		bool applied;

		if (!entry->key)
			applied = (item = open_section(loader, entry->section, origin)) != NULL;
		else if (item)
			applied = set_key(item, entry->key, entry->value, origin, loader->error);
		else
			applied = fail(
				loader->error,
				"'%.60s' is in no section; put a header such as [network] above it",
				entry->key);
		if (!applied)
			return config_blame(loader->config, origin, loader->error);
	}
	return true;
}

static bool defines_an_assembly(const struct entries *entries)
{
	for (size_t i = 0; i < entries->count; i++) {
		const char *header = entries->list[i].section;
		struct word name;

		if (next_word(&header, &name) && !strcasecmp(name.text, "assembly"))
			return true;
	}
	return false;
}

static bool apply_text(struct loader *loader, const char *text)
{
	struct entries file = { 0 }, defaults = { 0 };
	unsigned bad_line = entries_parse(&file, text, loader->error);
	bool applied;

	if (bad_line) {
		applied = config_blame(loader->config, (struct origin){ FROM_FILE, bad_line },
				       loader->error);
	} else {
		if (!defines_an_assembly(&file))
			entries_parse(&defaults, default_device, loader->error);
		applied = apply_entries(loader, &defaults, FROM_DEFAULT) &&
			  apply_entries(loader, &file, FROM_FILE);
	}
	entries_release(&defaults);
	entries_release(&file);
	return applied;
}

static bool apply_source(struct loader *loader, const struct config_source *source)
{
	if (source->text || !source->path)
		return apply_text(loader, source->text ? source->text : "");

	char *text = text_file_read(source->path, loader->error);
	bool applied = text && apply_text(loader, text);

	free(text);
	return applied;
}

static bool apply_override(struct loader *loader, const char *override)
{
	const struct origin origin = { .source = FROM_OPTION };
	char *header = duplicate_text(override);
	char *equals = strchr(header, '=');
	char *dot = equals ? memrchr(header, '.', equals - header) : NULL;
	bool applied;

	if (dot) {
		*dot = *equals = '\0';

		struct config_item *item = open_section(loader, header, origin);

		applied = item && set_key(item, dot + 1, equals + 1, origin, loader->error);
	} else {
		applied = fail(loader->error, "write SECTION.KEY=VALUE, as in realtime.cpu=3");
	}
	free(header);
	return applied || fail_within(loader->error, "--set %.80s: ", override);
}

static void leave_item(void *item)
{
}

struct config *config_load(const struct config_source *source, struct error *error)
{
	struct config *config = allocate(1, sizeof(*config));
	struct loader loader = { .config = config, .error = error };

	config->path = source->path ? duplicate_text(source->path) : NULL;
	for (size_t i = 0; i < config_section_count; i++)
		if (config_sections[i].form == SECTION_SINGLE)
			fill_with_defaults(section_item(config, &config_sections[i], 0),
					   &config_sections[i]);

	bool loaded = apply_source(&loader, source);

	for (size_t i = 0; loaded && i < source->override_count; i++)
		loaded = apply_override(&loader, source->overrides[i]);
	tdestroy(loader.items, leave_item);

	if (loaded && config_cross_check(config, error))
		return config;
	config_free(config);
	return NULL;
}
