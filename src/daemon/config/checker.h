/* Checks on a configuration that has been read in full, and how they report. */
#pragma once

#include "daemon/config/schema.h"

struct checker {
	const struct config *config;
	const struct config_item *item; /* the one being checked */
	struct error *error;
};

struct origin key_origin(const struct config_item *item, const char *key_name);

/* Blames the key's line, or the section's header if key_name is NULL or was not written. */
bool checker_reject(const struct checker *checker, const char *key_name, const char *format, ...)
	PRINTF_LIKE(3, 4);

bool network_check(const struct config *config, struct error *error);
bool objects_resolve(struct config *config, struct error *error);

/* Checks each signal by itself, and works out its place and its range. */
bool signals_resolve(struct config *config, struct error *error);

/* Checks resolved signals against each other, and builds the parameters and the members. */
bool signals_index(struct config *config, struct error *error);
