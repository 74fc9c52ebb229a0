#include "daemon/store.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/host/files.h"
#include "daemon/log.h"

enum {
	WRITER_STACK_SIZE = 256 * 1024
};

static void note_result(struct store *store, int cause)
{
	if (cause)
		log_warning("cannot store settings in %s: %s; make room there, or change "
			    "daemon.state_dir",
			    store->directory, strerror(cause));
	else
		store->damaged = false;
}

static void finish_write(struct store *store)
{
	store->busy = false;
	note_result(store, store->cause);
	if (!store->cause)
		store->durable = store->writing;
}

static void on_bell(void *context)
{
	struct store *store = context;
	eventfd_t rings;

	if (eventfd_read(store->bell, &rings))
		return;
	if (store->thread)
		pthread_join(store->thread, NULL);
	finish_write(store);
	store->done(store->context, !store->cause);
}

struct store *store_open(struct loop *loop, int files, const char *directory,
			 void (*done)(void *context, bool stored), void *context)
{
	int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

	if (bell < 0)
		return NULL;

	struct store *store = allocate(1, sizeof(*store));

	store->directory = duplicate_text(directory);
	store->files = files;
	store->bell = bell;
	store->watch = watch_create(loop, bell, on_bell, store);
	store->done = done;
	store->context = context;
	store->damaged = !files_load_settings(files, &store->durable);
	return store;
}

void store_close(struct store *store)
{
	if (!store)
		return;
	if (store->busy && store->thread)
		pthread_join(store->thread, NULL);
	watch_destroy(store->watch);
	close(store->bell);
	free(store->directory);
	free(store);
}

static void *run_write(void *context)
{
	struct store *store = context;

	store->cause = files_write_settings(store->files, &store->writing);
	eventfd_write(store->bell, 1);
	return NULL;
}

void store_begin(struct store *store, const struct settings *settings)
{
	pthread_attr_t attributes;

	store->busy = true;
	store->writing = *settings;
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, WRITER_STACK_SIZE);
	if (pthread_create(&store->thread, &attributes, run_write, store)) {
		store->thread = 0;
		run_write(store); /* stalling the other clients is better than losing the setting */
	}
	pthread_attr_destroy(&attributes);
}

void store_reduce(struct store *store, const struct settings *kept)
{
	/* Leaving the file as it is needs no room on the disk. */
	bool differs = !kept->stored || kept->stored != store->durable.stored;
	int cause = differs ? files_write_settings(store->files, kept) : 0;

	store->durable = *kept;
	store->damaged = cause;
	note_result(store, cause);
}

void store_eds(struct store *store, const struct eds_file *eds)
{
	int cause = files_write_eds(store->files, eds->data, eds->size);

	if (cause)
		log_warning("cannot write to %s (%s), so settings cannot be stored; change "
			    "daemon.state_dir",
			    store->directory, strerror(cause));
}
