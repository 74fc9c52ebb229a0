/* The connection path of a Forward_Open. */
#pragma once

#include "wire/message.h"

enum {
	MAX_APPLICATION_PATHS = 3,
	MAX_CONFIG_DATA_SIZE = 500, /* the 255 words of a path, less its other segments */
};

struct application_path {
	uint32_t class_id, instance;
};

struct connection_path {
	bool has_key, has_inhibit;
	struct electronic_key key;
	uint32_t inhibit_us;

	/* In the order configuration, output, input; any of them may be left out. */
	struct application_path applications[MAX_APPLICATION_PATHS];
	unsigned application_count;

	struct reader data; /* configuration data, in whole words; empty if there is none */
};

/* Returns CM_OK, CM_NO_SUCH_PORT or CM_BAD_SEGMENT. */
enum cm_status connection_path_read(struct reader r, struct connection_path *path);
