/* What the web server answers. */
#pragma once

#include <microhttpd.h>

#include "tools/enipctl/command.h"

struct site {
	const char *socket_path;
	int courier;
	bool is_loopback;
};

/* libmicrohttpd's access handler. context is the struct site. */
enum MHD_Result site_answer(void *context, struct MHD_Connection *connection, const char *url,
			    const char *method, const char *version, const char *upload,
			    size_t *upload_size, void **request_state);
