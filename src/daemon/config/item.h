/* What all the sections of a configuration have in common. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	CONFIG_ABSENT = -1, /* "none" or "auto" */
	CONFIG_MAX_KEYS = 16,
	CONFIG_MAX_RENUMBERABLE = 16,
	CONFIG_MAX_PARAMETERS = 65000, /* the EDS numbers its own after them, within 16 bits */
};

struct origin {
	enum {
		FROM_DEFAULT,
		FROM_FILE,
		FROM_OPTION
	} source;
	unsigned line;
};

/* An attribute or a service. Instance 0 is the class itself. */
struct object_path {
	uint16_t class_id, instance, id;
};

/* The start of every section's struct. */
struct config_item {
	const struct section *section;
	char *label;	 /* what follows the section's name, as in [connection owner]; or NULL */
	unsigned number; /* the label's value, as in [assembly 100] */
	struct object_path path; /* the same, as in [attribute 1.1.7] */
	struct origin header, keys[CONFIG_MAX_KEYS];
};

struct config_list {
	void **items;
	size_t count;
};

/* By number, or by path. */
int config_items_compare(const struct config_item *a, const struct config_item *b);
void config_list_sort(struct config_list *list);

/* The item with this number, in a sorted list. NULL if there is none. */
const void *config_list_find(const struct config_list *list, int64_t number);
