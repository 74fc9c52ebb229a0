/* The files in the state directory: the stored settings, and a copy of the EDS. */
#pragma once

#include "daemon/settings.h"

/* Changes nothing. A file that is missing or cannot be used holds no settings. */
struct settings state_peek_settings(const char *directory);

/*
 * 0, or EBADMSG if the file cannot be used: it is then kept aside, and the log says so. Any other
 * errno is a shortage of the machine's, which says nothing about the file.
 */
int state_load_settings(const char *directory, struct settings *settings);

/* These return 0 or an errno. The settings are synced. */
int state_write_settings(const char *directory, const struct settings *settings);
int state_write_eds(const char *directory, const void *text, size_t size);
