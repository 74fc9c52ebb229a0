/* The signals, as the daemon lays them out for applications. */
#include <stdlib.h>
#include <string.h>

#include "image/private.h"

size_t signal_table_size(const struct assembly_spec *specs, size_t count)
{
	size_t signal_count = 0;

	for (size_t i = 0; i < count; i++)
		signal_count += specs[i].signal_count;
	return signal_count * (sizeof(struct enipd_signal) + sizeof(uint32_t));
}

/* FNV-1a. */
static uint64_t digest_of(const void *bytes, size_t size)
{
	uint64_t digest = UINT64_C(0xcbf29ce484222325);

	for (size_t i = 0; i < size; i++)
		digest = (digest ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
	return digest;
}

static int compare_names(const void *left, const void *right, void *table)
{
	const struct enipd_signal *signals = table;

	return layout_compare_names(signals[*(const uint32_t *)left].name,
				    signals[*(const uint32_t *)right].name);
}

void signal_table_fill(struct layout_header *header, size_t offset,
		       const struct assembly_spec *specs)
{
	struct enipd_signal *signals = (void *)((char *)header + offset);
	uint32_t count = 0;

	for (uint32_t i = 0; i < header->assembly_count; i++) {
		size_t size = specs[i].signal_count * sizeof(*signals);

		if (size)
			memcpy(signals + count, specs[i].signals, size);
		header->assemblies[i].signal_digest = digest_of(signals + count, size);
		count += specs[i].signal_count;
	}

	uint32_t *by_name = (void *)(signals + count);

	for (uint32_t i = 0; i < count; i++)
		by_name[i] = i;
	qsort_r(by_name, count, sizeof(*by_name), compare_names, signals);
	header->signal_count = count;
	header->signals_offset = offset;
	header->by_name_offset = offset + count * sizeof(*signals);
}
