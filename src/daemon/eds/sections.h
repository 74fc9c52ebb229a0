/* The writers of the EDS's sections, and the syntax that they share. */
#pragma once

#include "daemon/config/config.h"

#define EOL "\r\n"
#define INDENT "    "
#define NEXT_LINE EOL INDENT INDENT /* within an entry */

/* In microseconds. */
struct rpi_range {
	uint32_t min, max, usual;
};

/* Room for the longest text of a configuration, with each character spelt as four. */
struct eds_string {
	char text[4 * UINT8_MAX + 8];
};

void eds_write_params(FILE *out, const struct config *config);
void eds_write_assemblies(FILE *out, const struct config *config);
void eds_write_connections(FILE *out, const struct config *config);
void eds_write_capacity(FILE *out, const struct config *config);

/* What a connection can have when it is the only one. */
struct rpi_range eds_rpi_range(const struct config *config);

/* The RPI's ParamN comes after those whose numbers are Parameter instances. */
static inline unsigned eds_rpi_param(const struct config *config)
{
	return config->parameter_count + config->renumberable_count + 1;
}

void eds_section(FILE *out, const char *name);

/* Writes one entry; the format has neither the indent nor the semicolon. */
void eds_entry(FILE *out, const char *format, ...) PRINTF_LIKE(2, 3);

/* In quotes, escaped, and spelt in ASCII. text is UTF-8 within ISO 8859-1. */
struct eds_string eds_quote(const char *text);

/* The written bytes as a quoted path. */
struct eds_string eds_path(const struct writer *path);

struct eds_string eds_number(const struct elementary_type *type, uint64_t value);

/* Writes the bytes in base64, as one string on each line. */
void eds_write_base64(FILE *out, const uint8_t *data, size_t size);
