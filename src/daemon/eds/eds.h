/* The EDS, which describes the adapter to a PLC's engineering tool, and its icon. */
#pragma once

#include "daemon/config/config.h"

struct eds_file {
	char name[32];
	uint8_t *data; /* followed by a zero byte, which size does not count */
	size_t size;
};

struct eds {
	struct revision revision; /* of the text, and derived from it */
	struct eds_file text;
	struct eds_file icon;
	struct eds_file icon_gzip;
};

/* The same configuration always gives the same bytes. Nothing in it is kept. */
struct eds *eds_create(const struct config *config);
void eds_free(struct eds *eds);
