/* An examination of the host. It only reads; scripts/tune carries out what it prescribes. */
#pragma once

#include <glob.h>
#include <net/if.h>
#include <sched.h>

#include "base/cpus.h"
#include "tools/enipctl/command.h"

struct doctor {
	const char *root;      /* in front of /proc and /sys; "" for this machine's */
	const json_t *status;  /* the daemon's; NULL without one */
	const char *interface; /* NULL if unknown */
	int cpu, priority;     /* of the real-time thread */
	cpu_set_t online, isolated;
	json_t *findings;
};

enum verdict {
	VERDICT_OK,
	VERDICT_UNKNOWN, /* the host does not tell, or has no such thing */
	VERDICT_WARNING,
};

struct line {
	char text[4096];
};

/* findings.c. Remedies belong to the latest finding. */
void find(struct doctor *doctor, const char *check, enum verdict verdict, const char *format, ...)
	PRINTF_LIKE(4, 5);

/* A remedy that takes a person: it needs a restart, or interrupts the network. */
void advise(struct doctor *doctor, const char *format, ...) PRINTF_LIKE(2, 3);

/* A remedy for a running system, as two shell commands. */
void prescribe(struct doctor *doctor, const char *command, const char *undo);
void prescribe_write(struct doctor *doctor, const char *path, const char *value, const char *old);

struct line line_of(const char *format, ...) PRINTF_LIKE(1, 2);

/* As one word of a shell command. */
struct line shell_word(const char *text);

/* files.c. Paths that these take and give include the root. */
struct line host_path(const struct doctor *doctor, const char *format, ...) PRINTF_LIKE(2, 3);

/* The first line of a file in a directory, or of the path itself if name is NULL; or "". */
struct line read_line(const char *path, const char *name);

/* What follows the key on its line of a file such as /proc/1/status; or "". */
struct line read_field(const char *directory, const char *name, const char *key);

bool exists(const char *path);

/* The entries of a directory that match a pattern. Release them with globfree(). */
glob_t list_directory(const char *directory, const char *pattern);

/* As in "0,2-3". */
struct line format_cpus(const cpu_set_t *cpus);

/* The checks. */
void examine_kernel(struct doctor *doctor);
void examine_power(struct doctor *doctor);
void examine_interrupts(struct doctor *doctor);
void examine_nic(struct doctor *doctor);
