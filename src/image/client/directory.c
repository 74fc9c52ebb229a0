/* Listing and finding assemblies and signals. */
#include <errno.h>

#include "image/client/handle.h"

_Static_assert(sizeof(struct enipd_assembly) == 64, "applications allocate this struct");
_Static_assert(sizeof(struct enipd_signal) == 192, "applications allocate this struct");

int enipd_assembly_at(struct enipd *enipd, unsigned index, struct enipd_assembly *assembly)
{
	const struct layout_header *header = handle_attachment(enipd)->header;

	if (index >= header->assembly_count)
		return -ENOENT;
	*assembly = (struct enipd_assembly){ .instance = header->assemblies[index].instance,
					     .direction = header->assemblies[index].direction,
					     .size = header->assemblies[index].size };
	return 0;
}

int enipd_signal_at(struct enipd *enipd, unsigned index, struct enipd_signal *signal)
{
	const struct layout_header *header = handle_attachment(enipd)->header;

	if (index >= header->signal_count)
		return -ENOENT;
	*signal = layout_signals(header)[index];
	return 0;
}

int enipd_signal_find(struct enipd *enipd, const char *name, struct enipd_signal *signal)
{
	const struct layout_header *header = handle_attachment(enipd)->header;
	const uint32_t *by_name = (const void *)((const char *)header + header->by_name_offset);

	for (uint32_t low = 0, high = header->signal_count; low < high;) {
		uint32_t middle = (low + high) / 2;
		const struct enipd_signal *candidate = &layout_signals(header)[by_name[middle]];
		int order = layout_compare_names(candidate->name, name);

		if (!order) {
			*signal = *candidate;
			return 0;
		}
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return -ENOENT;
}
