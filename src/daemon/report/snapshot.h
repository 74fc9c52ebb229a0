/* One version of an assembly, with what says whether to believe it. */
#pragma once

#include "daemon/device.h"
#include "daemon/report/fields.h"

struct snapshot {
	const struct assembly_config *assembly;
	struct stamp stamp;
	const char *state;
	bool is_live;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
};

void snapshot_take(struct snapshot *snapshot, struct device *device,
		   const struct assembly_config *assembly, int64_t now);

void put_freshness(json_t *entry, const struct snapshot *snapshot, int64_t now);

/* As in "01 ff 00". */
json_t *bytes_as_text(const uint8_t *bytes, size_t count);
