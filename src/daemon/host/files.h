/*
 * The daemon's files, read and written for it by the launcher. So they can stay root's, and a
 * daemon that has been subverted can name no path and store nothing but valid settings.
 *
 * socket is the launcher's "files". Each call waits for its answer.
 */
#pragma once

#include "daemon/settings.h"

/* Reads the file again; the launcher takes it up too. NULL if it cannot be used. */
struct config *files_reload_config(int socket, const struct config_source *source,
				   struct error *error);

/* As in state_dir.h. */
int files_load_settings(int socket, struct settings *settings);
int files_write_settings(int socket, const struct settings *settings);
int files_write_eds(int socket, const void *text, size_t size);

/* files_write_settings in halves, with no call between. Once socket is readable the end is due. */
void files_begin_write(int socket, const struct settings *settings);
int files_end_write(int socket);

void files_remove_control_socket(int socket);

/* The launcher's side. */
struct file_service {
	const struct config_source *source;
	struct config *config;
	char *control_socket; /* as at the start: a Reset does not move it */
	bool had_content;     /* the configuration file, when it was last taken up */
};

struct file_service files_service(const struct config_source *source, struct config *config);

/* Answers one call. False once the daemon has gone. */
bool files_serve(struct file_service *service, int socket);
