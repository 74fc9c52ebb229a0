#include "daemon/store.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/log.h"

#define SETTINGS_NAME "settings.json"
#define EDS_NAME "device.eds"

enum {
	MAX_SETTINGS_SIZE = 16384,
	MAX_DAMAGED_FILES = 100,
	WRITER_STACK_SIZE = 256 * 1024,
};

struct path {
	char text[PATH_MAX];
};

static struct path path_of(const char *directory, const char *name, const char *suffix)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "%s/%s%s", directory, name, suffix);
	return path;
}

static void make_directories(const char *directory)
{
	struct path path = path_of(directory, "", "");

	for (char *slash = path.text; (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		mkdir(path.text, 0755);
		*slash = '/';
	}
}

/* These return 0 or an errno. */
static int write_file(const char *path, const void *data, size_t size, bool sync)
{
	int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
	ssize_t written = 0;

	if (file < 0)
		return errno;
	for (size_t done = 0; done < size && written >= 0; done += written)
		written = write(file, (const char *)data + done, size - done);

	int cause = written < 0 || (sync && fsync(file)) ? errno : 0;

	return close(file) && !cause ? errno : cause;
}

static void sync_directory(const char *directory)
{
	int file = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (file < 0)
		return;
	fsync(file);
	close(file);
}

/* By a rename, so that a crash leaves the old content or the new. */
static int replace_file(const char *directory, const char *name, const void *data, size_t size,
			bool sync)
{
	struct path fresh = path_of(directory, name, ".new");

	make_directories(directory);

	int cause = write_file(fresh.text, data, size, sync);

	if (!cause && rename(fresh.text, path_of(directory, name, "").text))
		cause = errno;
	if (cause)
		unlink(fresh.text);
	else if (sync)
		sync_directory(directory);
	return cause;
}

static int write_settings(const char *directory, const struct settings *settings)
{
	char *text = settings_encode(settings);
	int cause = replace_file(directory, SETTINGS_NAME, text, strlen(text), true);

	free(text);
	return cause;
}

static bool read_settings(const char *directory, struct settings *settings, struct error *error)
{
	int file =
		open(path_of(directory, SETTINGS_NAME, "").text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	char text[MAX_SETTINGS_SIZE];
	ssize_t size = file < 0 ? -1 : read(file, text, sizeof(text));
	int cause = errno;

	*settings = (struct settings){ 0 };
	if (file >= 0)
		close(file);
	if (size >= 0)
		return settings_decode(text, size, settings, error);
	return cause == ENOENT || cause == ENOTDIR || fail(error, "%s", strerror(cause));
}

struct settings store_peek(const char *directory)
{
	struct settings settings;
	struct error unwanted;

	read_settings(directory, &settings, &unwanted);
	return settings;
}

static void keep_aside(const char *directory, const struct error *why)
{
	struct path path = path_of(directory, SETTINGS_NAME, ""), aside;
	bool moved = false;

	errno = EEXIST;
	for (int i = 1; !moved && errno == EEXIST && i <= MAX_DAMAGED_FILES; i++) {
		char suffix[24];

		snprintf(suffix, sizeof(suffix), ".damaged.%d", i);
		aside = path_of(directory, SETTINGS_NAME, suffix);
		moved = !renameat2(AT_FDCWD, path.text, AT_FDCWD, aside.text, RENAME_NOREPLACE);
	}
	log_warning(
		"the stored settings cannot be used (%s), so the configuration's apply; they are "
		"kept as %s: repair that and name it " SETTINGS_NAME ", or set them again",
		why->text, moved ? aside.text : path.text);
}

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

struct store *store_open(struct loop *loop, const char *directory,
			 void (*done)(void *context, bool stored), void *context)
{
	int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	struct error why;

	if (bell < 0)
		return NULL;

	struct store *store = allocate(1, sizeof(*store));

	store->directory = duplicate_text(directory);
	store->bell = bell;
	store->watch = watch_create(loop, bell, on_bell, store);
	store->done = done;
	store->context = context;
	store->damaged = !read_settings(directory, &store->durable, &why);
	if (store->damaged)
		keep_aside(directory, &why);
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

	store->cause = write_settings(store->directory, &store->writing);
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

static int remove_settings(const char *directory)
{
	if (unlink(path_of(directory, SETTINGS_NAME, "").text))
		return errno == ENOENT || errno == ENOTDIR ? 0 : errno;
	sync_directory(directory);
	return 0;
}

void store_reduce(struct store *store, const struct settings *kept)
{
	int cause = 0;

	/* Neither removing the file nor leaving it needs room on the disk. */
	if (!kept->stored)
		cause = remove_settings(store->directory);
	else if (kept->stored != store->durable.stored)
		cause = write_settings(store->directory, kept);
	store->durable = *kept;
	store->damaged = cause;
	note_result(store, cause);
}

void store_eds(struct store *store, const struct eds_file *eds)
{
	int cause = replace_file(store->directory, EDS_NAME, eds->data, eds->size, false);

	if (cause)
		log_warning("cannot write to %s (%s), so settings cannot be stored; change "
			    "daemon.state_dir",
			    store->directory, strerror(cause));
}
