#include "image/image.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "image/private.h"

enum {
	CACHE_LINE = 64
};

#define ALIVE_FOR_NS NS_PER_S

static bool memory_create(struct memory *memory, const char *name, int write_seal)
{
	memory->descriptor = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (memory->descriptor < 0 || ftruncate(memory->descriptor, memory->size))
		return false;

	void *bytes = mmap(NULL, memory->size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE,
			   memory->descriptor, 0);

	if (bytes == MAP_FAILED)
		return false;
	/* A first write to a shared page faults even after MAP_POPULATE. */
	memory->bytes = memset(bytes, 0, memory->size);
	return !fcntl(memory->descriptor, F_ADD_SEALS,
		      F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL | write_seal);
}

static void memory_destroy(struct memory *memory)
{
	if (memory->bytes)
		munmap(memory->bytes, memory->size);
	if (memory->descriptor >= 0)
		close(memory->descriptor);
}

static size_t directory_size(size_t count)
{
	return roundup(sizeof(struct layout_header) + count * sizeof(struct layout_assembly),
		       CACHE_LINE);
}

/* An output's exchange is followed by its two safe states. */
static size_t span_of(const struct assembly_spec *spec)
{
	size_t footprint = exchange_footprint(spec->size);

	if (spec->direction == ASSEMBLY_INPUT)
		return roundup(footprint, getpagesize());
	return roundup(footprint + 2 * spec->size, CACHE_LINE);
}

static const uint8_t *store_safe_state(uint8_t *place, const struct safe_state *state, size_t size)
{
	if (state->values)
		memcpy(place, state->values, MIN(state->value_count, size));
	return state->hold ? NULL : place;
}

static void place_assembly(struct image *image, size_t index, const struct assembly_spec *spec,
			   size_t offset)
{
	bool is_input = spec->direction == ASSEMBLY_INPUT;
	uint8_t *base = is_input ? image->input_memory.bytes : image->daemon_memory.bytes;
	uint8_t *safe_states = base + offset + exchange_footprint(spec->size);
	struct assembly *assembly = &image->assemblies[index];

	assembly->image = image;
	assembly->exchange = (struct exchange){ (_Atomic uint64_t *)(base + offset), spec->size };
	assembly->data = allocate_for_real_time(1, spec->size);
	assembly->watchdog_ns = spec->watchdog_ns;
	assembly->shared = &image->header->assemblies[index];
	*assembly->shared = (struct layout_assembly){ .instance = spec->instance,
						      .direction = spec->direction,
						      .size = spec->size,
						      .offset = offset,
						      .span = span_of(spec) };
	if (spec->direction == ASSEMBLY_OUTPUT) {
		assembly->idle_values = store_safe_state(safe_states, &spec->on_idle, spec->size);
		assembly->loss_values =
			store_safe_state(safe_states + spec->size, &spec->on_loss, spec->size);
		if (assembly->loss_values)
			assembly->shared->loss_offset = assembly->loss_values - base;
	}
	if (!is_input)
		assembly_make_safe(assembly, ENIPD_NOT_CONNECTED, TIME_NEVER);
}

static bool lay_out(struct image *image, const struct assembly_spec *specs, size_t count)
{
	size_t *offsets = allocate(count, sizeof(*offsets));

	image->daemon_memory.size =
		directory_size(count) + roundup(signal_table_size(specs, count), CACHE_LINE);
	for (size_t i = 0; i < count; i++) {
		struct memory *memory = specs[i].direction == ASSEMBLY_INPUT
						? &image->input_memory
						: &image->daemon_memory;

		offsets[i] = memory->size;
		memory->size += span_of(&specs[i]);
	}
	image->input_memory.size = MAX(image->input_memory.size, 1); /* or it cannot be mapped */

	bool created = memory_create(&image->daemon_memory, "enipd", F_SEAL_FUTURE_WRITE) &&
		       memory_create(&image->input_memory, "enipd-inputs", 0);

	if (created) {
		image->header = (struct layout_header *)image->daemon_memory.bytes;
		image->header->version = LAYOUT_VERSION;
		image->header->assembly_count = count;
		for (size_t i = 0; i < count; i++)
			place_assembly(image, i, &specs[i], offsets[i]);
		signal_table_fill(image->header, directory_size(count), specs);
	}
	free(offsets);
	return created;
}

struct image *image_create(const struct assembly_spec *specs, size_t count, struct error *error)
{
	struct image *image = allocate_for_real_time(1, sizeof(*image));

	image->daemon_memory.descriptor = image->input_memory.descriptor = -1;
	image->assemblies = allocate_for_real_time(count, sizeof(*image->assemblies));
	image->assembly_count = count;

	/* Made once, so that the real-time thread never meets a closed descriptor. */
	image->producer_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	for (int i = 0; i < IMAGE_MAX_HANDLES; i++)
		image->bells[i] = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	if (image->bells[IMAGE_MAX_HANDLES - 1] < 0 || !lay_out(image, specs, count)) {
		fail(error,
		     "cannot create the process image: %s; raise the limits on open files and "
		     "locked memory",
		     strerror(errno));
		image_destroy(image);
		return NULL;
	}
	return image;
}

void image_destroy(struct image *image)
{
	if (!image)
		return;
	if (image->header)
		atomic_store(&image->header->alive_until_ns, 0);
	memory_destroy(&image->daemon_memory);
	memory_destroy(&image->input_memory);
	close(image->producer_bell);
	for (int i = 0; i < IMAGE_MAX_HANDLES; i++)
		close(image->bells[i]);
	for (size_t i = 0; i < image->assembly_count; i++)
		free(image->assemblies[i].data);
	free(image->assemblies);
	free(image);
}

struct assembly *image_find(struct image *image, uint32_t instance)
{
	int index = layout_find(image->header, instance);

	return index < 0 ? NULL : &image->assemblies[index];
}

void image_heartbeat(struct image *image, int64_t now)
{
	_Atomic int64_t *alive_until = &image->header->alive_until_ns;

	/* Seldom, since every store takes the cache line away from the readers. */
	if (atomic_load_explicit(alive_until, memory_order_relaxed) < now + ALIVE_FOR_NS * 9 / 10)
		atomic_store_explicit(alive_until, now + ALIVE_FOR_NS, memory_order_relaxed);
}

bool image_is_alive(const struct image *image, int64_t now)
{
	return now < atomic_load_explicit(&image->header->alive_until_ns, memory_order_relaxed);
}

int image_producer_bell(const struct image *image)
{
	return image->producer_bell;
}

static void write_version(struct assembly *assembly, bool is_news)
{
	exchange_write(assembly->exchange, &assembly->stamp, assembly->data);
	if (!is_news)
		return;

	/* A read-modify-write, so that it sees a new watcher or that one sees the version. */
	uint64_t watchers = atomic_fetch_or(&assembly->watchers, 0);

	if (watchers)
		atomic_fetch_or(&assembly->image->to_notify, watchers);
}

void assembly_publish(struct assembly *assembly, enum enipd_state state, const void *data,
		      size_t size, int64_t arrival_ns, int64_t expires_ns)
{
	size = MIN(size, assembly->exchange.size);
	if (size)
		memcpy(assembly->data, data, size);
	memset(assembly->data + size, 0, assembly->exchange.size - size);
	assembly->stamp = (struct stamp){ .time_ns = arrival_ns,
					  .expires_ns = expires_ns,
					  .updates = assembly->stamp.updates + 1,
					  .state = state,
					  .size = size };
	write_version(assembly, true);
}

void assembly_extend(struct assembly *assembly, int64_t expires_ns, int64_t now)
{
	bool had_expired = assembly->stamp.expires_ns <= now;

	assembly->stamp.expires_ns = expires_ns;
	write_version(assembly, had_expired);
}

void assembly_make_safe(struct assembly *assembly, enum enipd_state state, int64_t expires_ns)
{
	const uint8_t *values = state == ENIPD_IDLE ? assembly->idle_values : assembly->loss_values;

	if (values) {
		memcpy(assembly->data, values, assembly->exchange.size);
		assembly->stamp.size = assembly->exchange.size;
	}
	assembly->stamp.state = state;
	assembly->stamp.expires_ns = expires_ns;
	write_version(assembly, true);
}

struct stamp assembly_read(const struct assembly *assembly, void *data)
{
	struct stamp stamp;

	if (exchange_read(assembly->exchange, &stamp, data, NULL))
		return stamp;
	memset(data, 0, assembly->exchange.size);
	return (struct stamp){ 0 };
}

static enum input_health health_of(const struct assembly *assembly, uint64_t version,
				   int64_t written_ns, int64_t now)
{
	if (!version)
		return INPUT_UNWRITTEN;
	if (assembly->watchdog_ns && written_ns < now - assembly->watchdog_ns)
		return INPUT_OVERDUE;
	if (version == atomic_load_explicit(&assembly->abandoned_version, memory_order_relaxed))
		return INPUT_ABANDONED;
	return INPUT_LIVE;
}

struct input_sample assembly_sample(struct assembly *assembly, int64_t now)
{
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	uint64_t version = exchange_version(assembly->exchange);
	struct stamp stamp;

	if (version != assembly->sampled_version &&
	    exchange_read(assembly->exchange, &stamp, data, &version)) {
		assembly->sampled_version = version;
		assembly->changes += memcmp(assembly->data, data, assembly->exchange.size) != 0;
		memcpy(assembly->data, data, assembly->exchange.size);
		assembly->stamp = stamp;
	}
	return (struct input_sample){
		.data = assembly->data,
		.writes = assembly->sampled_version,
		.changes = assembly->changes,
		/* Even an unreadable version, since that is what a writer may leave behind. */
		.health = assembly->sampled_version
				  ? health_of(assembly, version, assembly->stamp.time_ns, now)
				  : INPUT_UNWRITTEN,
	};
}

void assembly_count_stream(struct assembly *assembly, int step, bool on_write, bool on_change)
{
	atomic_fetch_add(&assembly->shared->streams, step);
	atomic_fetch_add(&assembly->shared->wake_on_write, step * on_write);
	atomic_fetch_add(&assembly->shared->wake_on_change, step * on_change);
	/* Pairs with the fence in enipd_write: a write is either sampled next or rings the bell. */
	atomic_thread_fence(memory_order_seq_cst);
}

enum input_health assembly_check_writer(struct assembly *assembly, int64_t now)
{
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
	uint64_t version = exchange_version(assembly->exchange);
	struct flock claim = layout_claim(assembly->shared);

	if (version && !fcntl(assembly->image->input_memory.descriptor, F_OFD_GETLK, &claim) &&
	    claim.l_type == F_UNLCK)
		atomic_store_explicit(&assembly->abandoned_version, version, memory_order_relaxed);
	return health_of(assembly, version, assembly_read(assembly, data).time_ns, now);
}
