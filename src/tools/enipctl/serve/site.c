#include "tools/enipctl/serve/site.h"

#include <stdlib.h>
#include <string.h>

#include "tools/enipctl/metrics.h"
#include "tools/enipctl/serve/courier.h"

#define PLAIN_TEXT "text/plain; charset=utf-8"

EMBED_FILE(page_html, "src/tools/enipctl/serve/page.html");
EMBED_FILE(page_css, "src/tools/enipctl/serve/page.css");
EMBED_FILE(page_js, "src/tools/enipctl/serve/page.js");

struct reply {
	unsigned status;
	const char *type;
	FILE *body;
	char disposition[96];
};

static void refuse(struct reply *reply, unsigned status, const char *reason)
{
	reply->status = status;
	reply->type = PLAIN_TEXT;
	fprintf(reply->body, "%s\n", reason);
}

static void write_state(const struct site *site, struct reply *reply)
{
	static const char *const keys[] = {
		[ERRAND_STATUS] = "status",
		[ERRAND_CONNECTIONS] = "connections",
		[ERRAND_MODULE] = "module",
		[ERRAND_VALUES] = "values",
	};
	struct invocation call = { .socket_path = site->socket_path };
	json_t *state = json_object();
	size_t count = 0;

	while (count < ARRAY_SIZE(keys) &&
	       !json_object_set_new(state, keys[count], courier_ask(site->courier, count, &call)))
		count++;
	if (count == ARRAY_SIZE(keys))
		json_dumpf(state, reply->body, JSON_COMPACT);
	else
		refuse(reply, MHD_HTTP_SERVICE_UNAVAILABLE, call.error.text);
	json_decref(state);
}

static void write_metrics(const struct site *site, struct reply *reply)
{
	struct invocation call = { .socket_path = site->socket_path };
	json_t *status = courier_ask(site->courier, ERRAND_STATUS, &call);
	json_t *connections = status ? courier_ask(site->courier, ERRAND_CONNECTIONS, &call) : NULL;

	metrics_write(reply->body, status, connections);
	json_decref(status);
	json_decref(connections);
}

static void write_eds(const struct site *site, struct reply *reply)
{
	struct invocation call = { .socket_path = site->socket_path };
	json_t *eds = courier_ask(site->courier, ERRAND_EDS, &call);

	if (!eds) {
		refuse(reply, MHD_HTTP_SERVICE_UNAVAILABLE, call.error.text);
		return;
	}

	const char *name = text_at(eds, "name");

	snprintf(reply->disposition, sizeof(reply->disposition), "attachment; filename=\"%s\"",
		 strpbrk(name, "\"\\\r\n") ? "device.eds" : name);
	fputs(text_at(eds, "text"), reply->body);
	json_decref(eds);
}

static void route(const struct site *site, const char *url, struct reply *reply)
{
	static const struct {
		const char *url, *type, *content;
		void (*write)(const struct site *site, struct reply *reply);
	} routes[] = {
		{ "/", "text/html; charset=utf-8", page_html, NULL },
		{ "/page.css", "text/css; charset=utf-8", page_css, NULL },
		{ "/page.js", "text/javascript; charset=utf-8", page_js, NULL },
		{ "/state.json", "application/json", NULL, write_state },
		{ "/metrics", "text/plain; version=0.0.4; charset=utf-8", NULL, write_metrics },
		{ "/device.eds", "application/octet-stream", NULL, write_eds },
	};

	for (size_t i = 0; i < ARRAY_SIZE(routes); i++) {
		if (strcmp(url, routes[i].url) != 0)
			continue;
		reply->type = routes[i].type;
		if (routes[i].write)
			routes[i].write(site, reply);
		else
			fputs(routes[i].content, reply->body);
		return;
	}
	refuse(reply, MHD_HTTP_NOT_FOUND, "There is no such page; try / or /metrics.");
}

/* Otherwise a foreign page could point its own name at 127.0.0.1 and read ours (DNS rebinding). */
static bool is_local_name(const char *host)
{
	static const char local[] = "localhost";

	if (!host || *host == '[')
		return true;

	size_t length = strcspn(host, ":");

	return strspn(host, "0123456789.") == length ||
	       (length == strlen(local) && !strncasecmp(host, local, length));
}

static enum MHD_Result send_reply(struct MHD_Connection *connection, const struct reply *reply,
				  char *body, size_t size)
{
	const char *const headers[][2] = {
		{ "Content-Type", reply->type },
		{ "Content-Disposition", reply->disposition },
		{ "Content-Security-Policy",
		  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
		  "img-src data:; base-uri 'none'; form-action 'none'" },
		{ "X-Content-Type-Options", "nosniff" },
		{ "Cache-Control", "no-store" },
		{ "Allow", "GET, HEAD" },
	};
	struct MHD_Response *response =
		MHD_create_response_from_buffer(size, body, MHD_RESPMEM_MUST_COPY);

	if (!response)
		return MHD_NO;
	for (size_t i = 0; i < ARRAY_SIZE(headers); i++)
		if (*headers[i][1])
			MHD_add_response_header(response, headers[i][0], headers[i][1]);

	enum MHD_Result result = MHD_queue_response(connection, reply->status, response);

	MHD_destroy_response(response);
	return result;
}

enum MHD_Result site_answer(void *context, struct MHD_Connection *connection, const char *url,
			    const char *method, const char *version, const char *upload,
			    size_t *upload_size, void **request_state)
{
	const struct site *site = context;
	const char *host = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host");
	char *body = NULL;
	size_t size = 0;
	struct reply reply = { MHD_HTTP_OK, PLAIN_TEXT, open_memstream(&body, &size), "" };

	if (!reply.body)
		return MHD_NO;
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		refuse(&reply, MHD_HTTP_METHOD_NOT_ALLOWED, "This server only reads.");
	else if (site->is_loopback && !is_local_name(host))
		refuse(&reply, MHD_HTTP_FORBIDDEN,
		       "Call this server localhost, or by its address.");
	else
		route(site, url, &reply);

	enum MHD_Result result =
		fclose(reply.body) ? MHD_NO : send_reply(connection, &reply, body, size);

	free(body);
	return result;
}
