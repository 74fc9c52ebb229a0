#include "daemon/host/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/log.h"

#define SETTINGS_NAME "settings.json"
#define EDS_NAME "device.eds"

enum {
	MAX_SETTINGS_SIZE = 16384,
	MAX_DAMAGED_FILES = 100,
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

/* The launcher of a daemon that was killed may still be writing. */
static int lock_directory(const char *directory)
{
	int file = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (file >= 0)
		flock(file, LOCK_EX);
	return file;
}

static void unlock_directory(int lock, bool sync)
{
	if (lock < 0)
		return;
	if (sync)
		fsync(lock);
	close(lock);
}

/* By a rename, so that a crash leaves the old content or the new. */
static int replace_file(const char *directory, const char *name, const void *data, size_t size,
			bool sync)
{
	struct path fresh = path_of(directory, name, ".new");

	make_directories(directory);

	int lock = lock_directory(directory);
	int cause = write_file(fresh.text, data, size, sync);

	if (!cause && rename(fresh.text, path_of(directory, name, "").text))
		cause = errno;
	if (cause)
		unlink(fresh.text);
	unlock_directory(lock, sync && !cause);
	return cause;
}

static bool is_absence(int cause)
{
	return cause == ENOENT || cause == ENOTDIR;
}

static int remove_settings(const char *directory)
{
	struct path path = path_of(directory, SETTINGS_NAME, "");
	struct stat status;
	int lock = lock_directory(directory);
	/* On a read-only disk, unlink says so even of a file that is not there. */
	int cause = lstat(path.text, &status) || unlink(path.text) ? errno : 0;

	unlock_directory(lock, !cause);
	return is_absence(cause) ? 0 : cause;
}

int state_write_settings(const char *directory, const struct settings *settings)
{
	/* So that a factory Reset works on a full disk. */
	if (!settings->stored)
		return remove_settings(directory);

	char *text = settings_encode(settings);
	int cause = replace_file(directory, SETTINGS_NAME, text, strlen(text), true);

	free(text);
	return cause;
}

static int read_settings(const char *directory, struct settings *settings, struct error *error)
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
		return settings_decode(text, size, settings, error) ? 0 : EBADMSG;
	if (is_absence(cause))
		return 0;
	fail(error, "%s", strerror(cause));
	return cause == EMFILE || cause == ENFILE || cause == ENOMEM ? cause : EBADMSG;
}

struct settings state_peek_settings(const char *directory)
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

int state_load_settings(const char *directory, struct settings *settings)
{
	struct error why;
	int lock = lock_directory(directory);
	int cause = read_settings(directory, settings, &why);

	if (cause == EBADMSG)
		keep_aside(directory, &why);
	unlock_directory(lock, false);
	return cause;
}

int state_write_eds(const char *directory, const void *text, size_t size)
{
	return replace_file(directory, EDS_NAME, text, size, false);
}
