/* The description of every section and key. schema.c holds the one table. */
#pragma once

#include "daemon/config/config.h"

struct key;

/* How one kind of value is read, printed and released. */
struct value_type {
	bool (*parse)(const struct key *key, const char *text, void *field, struct error *error);
	void (*print)(const struct key *key, const void *field, FILE *out);
	void (*release)(void *field); /* may be NULL */
	bool is_free_text;
};

struct key {
	const char *name;
	const struct value_type *type;
	size_t offset, size;  /* of the field in the section's struct */
	const char *fallback; /* the default, as a user would write it; NULL if required */
	int64_t min, max;
	const char *absent_word;    /* stands for CONFIG_ABSENT, or for no text or address */
	const char *const *choices; /* in the order of the enum, ended by NULL */

	bool is_hexadecimal; /* when printed */

	/* For a key that suits only some sections of its kind: which, in code and in words. */
	bool (*applies)(const struct config_item *item);
	const char *only_for;
};

struct section {
	const char *name;
	enum {
		SECTION_SINGLE,
		SECTION_NUMBERED,
		SECTION_NAMED,
		SECTION_PATH
	} form;
	size_t offset; /* in struct config: of the struct if single, else of the list */
	size_t item_size, max_items;
	const struct key *keys;
	size_t key_count;
	uint16_t min_number, max_number;
};

extern const struct section config_sections[];
extern const size_t config_section_count;

extern const struct value_type integer_value, duration_value, choice_value, text_value, label_value,
	revision_value, subnet_value, subnet_list_value, safe_state_value, elementary_type_value,
	typed_number_value, id_set_value, byte_string_value;

static inline struct config_list *section_list(const struct config *config,
					       const struct section *section)
{
	return (struct config_list *)((char *)config + section->offset);
}

static inline size_t section_item_count(const struct config *config, const struct section *section)
{
	return section->form == SECTION_SINGLE ? 1 : section_list(config, section)->count;
}

static inline struct config_item *section_item(const struct config *config,
					       const struct section *section, size_t index)
{
	if (section->form == SECTION_SINGLE)
		return (struct config_item *)((char *)config + section->offset);
	return section_list(config, section)->items[index];
}

static inline void *key_field(const struct config_item *item, const struct key *key)
{
	return (char *)item + key->offset;
}

/* NULL if the section has no such key. */
const struct key *section_key(const struct section *section, const char *name);

/* Puts "FILE:LINE: " or its like in front of the error. Returns false. */
bool config_blame(const struct config *config, struct origin origin, struct error *error);

/* What single keys cannot show: references, and settings that contradict each other. */
bool config_cross_check(struct config *config, struct error *error);
