/* Gets settings onto the disk without making the daemon thread wait for it. */
#pragma once

#include "daemon/eds/eds.h"
#include "daemon/loop.h"
#include "daemon/settings.h"

struct store {
	int files;		 /* as in host/files.h */
	char *directory;	 /* for the log */
	struct settings durable; /* what the file holds */
	bool damaged;		 /* the file has been kept aside, or defies a factory Reset */

	struct watch *answer; /* NULL unless a write is under way */
	struct settings writing;

	struct loop *loop;
	void (*done)(void *context, bool stored);
	void *context;
};

struct store *store_open(struct loop *loop, int files, void (*done)(void *context, bool stored),
			 void *context);

/* Only while it is not busy. Logs damage. If the machine is short of means, durable stays. */
bool store_load(struct store *store, const char *directory, struct error *error);

/* Lets a write under way finish, without calling back. */
void store_close(struct store *store);

static inline bool store_is_busy(const struct store *store)
{
	return store->answer;
}

/* Has the launcher write and sync, then calls back. Only while it is not busy. */
void store_begin(struct store *store, const struct settings *settings);

/*
 * Forgets all of the durable settings but these, and waits for the disk. If that fails the store is
 * damaged, and they are forgotten only until the next load.
 */
void store_reduce(struct store *store, const struct settings *kept);

void store_eds(struct store *store, const struct eds_file *eds);
