/* What the files behind image.h share. */
#pragma once

#include "image/image.h"

struct assembly {
	struct image *image;
	struct layout_assembly *shared;
	struct exchange exchange;
	_Atomic uint64_t watchers; /* a bit for each handle */

	/* The last version: as published if an output, as sampled if an input. */
	struct stamp stamp;
	uint8_t *data;

	const uint8_t *idle_values, *loss_values; /* NULL means hold */

	int64_t watchdog_ns;
	uint64_t sampled_version, changes;
	_Atomic uint64_t abandoned_version;
};

struct memory {
	int descriptor;
	uint8_t *bytes;
	size_t size;
};

struct held_faults {
	uint64_t serial;
	unsigned set;
};

struct image {
	struct memory daemon_memory, input_memory;
	struct layout_header *header;
	struct assembly *assemblies;
	size_t assembly_count;
	int producer_bell;
	int bells[IMAGE_MAX_HANDLES];
	uint64_t attached;
	_Atomic uint64_t to_notify;

	struct held_faults faults[IMAGE_MAX_HANDLES];
	unsigned orphaned_faults; /* the unrecoverable ones of handles that have ended */
};

/* The bytes that the signals take in the daemon's memory. */
size_t signal_table_size(const struct assembly_spec *specs, size_t count);

/* Writes them at this offset from the header, whose directory is already filled in. */
void signal_table_fill(struct layout_header *header, size_t offset,
		       const struct assembly_spec *specs);
