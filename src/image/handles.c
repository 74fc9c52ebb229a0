/* The applications' handles, as the daemon keeps them: their bells, their faults and Resets. */
#include <errno.h>
#include <stdio.h>
#include <sys/eventfd.h>

#include "image/private.h"

int image_attach(struct image *image, int descriptors[ATTACH_DESCRIPTORS])
{
	char path[32];

	if (image->attached == UINT64_MAX)
		return -EUSERS;

	int handle = __builtin_ctzll(~image->attached);

	/* A lock belongs to an open file description, so each handle needs its own. */
	snprintf(path, sizeof(path), "/proc/self/fd/%d", image->input_memory.descriptor);
	descriptors[ATTACH_INPUT_MEMORY] = open(path, O_RDWR | O_CLOEXEC);
	if (descriptors[ATTACH_INPUT_MEMORY] < 0)
		return -errno;
	descriptors[ATTACH_DAEMON_MEMORY] = image->daemon_memory.descriptor;
	descriptors[ATTACH_OWN_BELL] = image->bells[handle];
	descriptors[ATTACH_PRODUCER_BELL] = image->producer_bell;
	image->attached |= UINT64_C(1) << handle;
	for (size_t i = 0; i < image->assembly_count; i++)
		if (image->assemblies[i].shared->direction == ASSEMBLY_CONFIG)
			atomic_fetch_or(&image->assemblies[i].watchers, UINT64_C(1) << handle);
	return handle;
}

void image_watch(struct image *image, int handle, uint32_t instance)
{
	struct assembly *assembly = image_find(image, instance);

	if (assembly)
		atomic_fetch_or(&assembly->watchers, UINT64_C(1) << handle);
	/* It may have changed while the request was on its way. */
	eventfd_write(image->bells[handle], 1);
}

void image_detach(struct image *image, int handle)
{
	uint64_t others = ~(UINT64_C(1) << handle);

	image->attached &= others;
	image->orphaned_faults |= image->faults[handle].set & FAULTS_UNRECOVERABLE;
	image->faults[handle] = (struct held_faults){ 0 };
	for (size_t i = 0; i < image->assembly_count; i++)
		atomic_fetch_and(&image->assemblies[i].watchers, others);
}

void image_notify(struct image *image)
{
	if (!atomic_load_explicit(&image->to_notify, memory_order_relaxed))
		return;
	for (uint64_t bits = atomic_exchange(&image->to_notify, 0); bits; bits &= bits - 1)
		eventfd_write(image->bells[__builtin_ctzll(bits)], 1);
}

unsigned image_faults(const struct image *image)
{
	unsigned faults = image->orphaned_faults;

	for (uint64_t bits = image->attached; bits; bits &= bits - 1)
		faults |= image->faults[__builtin_ctzll(bits)].set;
	return faults;
}

void image_announce_reset(struct image *image, struct reset_history *history, uint8_t type,
			  int64_t now)
{
	history->resets[history->count++ % LAYOUT_RESETS] = layout_reset(now, type);

	/* The oldest first: a handle passes over whatever is older than the last it saw. */
	for (unsigned i = 0; i < LAYOUT_RESETS; i++) {
		unsigned slot = (history->count + i) % LAYOUT_RESETS;

		atomic_store(&image->header->resets[slot], history->resets[slot]);
	}
	image->orphaned_faults = 0;
	atomic_fetch_or(&image->to_notify, image->attached);
	image_notify(image);
}
