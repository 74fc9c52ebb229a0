#include "daemon/store.h"

#include <errno.h>
#include <stdlib.h>

#include "base/memory.h"
#include "daemon/host/files.h"
#include "daemon/log.h"

static void note_result(struct store *store, int cause)
{
	if (cause)
		log_warning("cannot store settings in %s: %s; make room there, or change "
			    "daemon.state_dir",
			    store->directory, strerror(cause));
	else
		store->damaged = false;
}

static int finish_write(struct store *store)
{
	watch_destroy(store->answer);
	store->answer = NULL;
	return files_end_write(store->files);
}

static void on_answer(void *context)
{
	struct store *store = context;
	int cause = finish_write(store);

	note_result(store, cause);
	if (!cause)
		store->durable = store->writing;
	store->done(store->context, !cause);
}

struct store *store_open(struct loop *loop, int files, void (*done)(void *context, bool stored),
			 void *context)
{
	struct store *store = allocate(1, sizeof(*store));

	store->loop = loop;
	store->files = files;
	store->done = done;
	store->context = context;
	return store;
}

bool store_load(struct store *store, const char *directory, struct error *error)
{
	struct settings settings;
	int cause = files_load_settings(store->files, &settings);

	free(store->directory);
	store->directory = duplicate_text(directory);
	if (cause && cause != EBADMSG)
		return fail(error,
			    "cannot read the stored settings in %s: %s; free some memory or file "
			    "descriptors",
			    directory, strerror(cause));
	store->durable = settings;
	store->damaged = cause;
	return true;
}

void store_close(struct store *store)
{
	if (!store)
		return;
	if (store_is_busy(store))
		finish_write(store);
	free(store->directory);
	free(store);
}

void store_begin(struct store *store, const struct settings *settings)
{
	store->writing = *settings;
	files_begin_write(store->files, settings);
	store->answer = watch_create(store->loop, store->files, on_answer, store);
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
