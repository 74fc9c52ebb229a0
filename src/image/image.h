/*
 * The daemon's side of the process image.
 *
 * An output assembly has one writer at a time: the real-time thread while a connection owns it,
 * else the daemon thread. Configuration and shared assemblies are the daemon thread's.
 */
#pragma once

#include <enipd.h>

#include "base/error.h"
#include "image/exchange.h"
#include "image/layout.h"

enum {
	IMAGE_MAX_HANDLES = 64
};

struct safe_state {
	bool hold;
	uint8_t *values; /* if not hold; NULL means zeros */
	size_t value_count;
};

struct assembly_spec {
	uint16_t instance;
	enum assembly_direction direction;
	uint16_t size;
	struct safe_state on_idle, on_loss; /* outputs */
	int64_t watchdog_ns;		    /* inputs; 0 means none */
	const struct enipd_signal *signals;
	size_t signal_count;
};

enum input_health {
	INPUT_UNWRITTEN,
	INPUT_LIVE,
	INPUT_ABANDONED, /* its writer has gone */
	INPUT_OVERDUE,	 /* not written within its watchdog */
};

/* The real-time thread's copy of an input, which no application can touch. */
struct input_sample {
	const uint8_t *data;
	uint64_t writes;  /* differs after each write */
	uint64_t changes; /* differs after each write that changed the data */
	enum input_health health;
};

struct image;
struct assembly;

/* specs must be sorted by instance. Nothing in them is kept. */
struct image *image_create(const struct assembly_spec *specs, size_t count, struct error *error);

/* Tells the applications that the daemon is gone. */
void image_destroy(struct image *image);

/* NULL if there is no such instance. */
struct assembly *image_find(struct image *image, uint32_t instance);

/* Applications take the daemon for dead a second after the last of these. */
void image_heartbeat(struct image *image, int64_t now);
bool image_is_alive(const struct image *image, int64_t now);

/* Readable when an application has written an input that a stream is waiting for. */
int image_producer_bell(const struct image *image);

/*
 * Returns a handle number and the descriptors to send, or -errno. The caller closes
 * descriptors[ATTACH_INPUT_MEMORY]; the others stay the image's.
 */
int image_attach(struct image *image, int descriptors[ATTACH_DESCRIPTORS]);
void image_watch(struct image *image, int handle, uint32_t instance);
void image_detach(struct image *image, int handle);

/* Carries out a line from a handle, as in layout.h. False if libenipd would never send it. */
bool image_obey(struct image *image, int handle, const char *line, int64_t now);

/* The applications' faults together: a set of enum enipd_fault. */
unsigned image_faults(const struct image *image);

/* Outlives an image, so that applications hear of the Reset that replaced theirs. */
struct reset_history {
	int64_t resets[LAYOUT_RESETS];
	unsigned count;
};

/* Tells the applications, and forgets the faults of those that have ended. */
void image_announce_reset(struct image *image, struct reset_history *history, uint8_t type,
			  int64_t now);

/* Wakes the handles that watch what was published since the last call. */
void image_notify(struct image *image);

/* New data, filled up with zeros if it is short. */
void assembly_publish(struct assembly *assembly, enum enipd_state state, const void *data,
		      size_t size, int64_t arrival_ns, int64_t expires_ns);

/* The same data and state, good for longer. */
void assembly_extend(struct assembly *assembly, int64_t expires_ns, int64_t now);

/* The safe state for idle, or for loss in any other state. */
void assembly_make_safe(struct assembly *assembly, enum enipd_state state, int64_t expires_ns);

/* For any thread. data must hold the assembly. Memory that an application damaged reads as 0. */
struct stamp assembly_read(const struct assembly *assembly, void *data);

/* For the real-time thread. */
struct input_sample assembly_sample(struct assembly *assembly, int64_t now);
void assembly_count_stream(struct assembly *assembly, int step, bool on_write, bool on_change);

/* For the daemon thread, now and then: this is what notices that a writer has gone. */
enum input_health assembly_check_writer(struct assembly *assembly, int64_t now);
