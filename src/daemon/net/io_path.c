#include "daemon/net/io_path.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/log.h"
#include "daemon/net/sockets.h"

static bool open_xdp(struct io_path *path, const struct link *link, enum attach_mode mode,
		     struct error *error)
{
	if (!link->is_ethernet)
		return fail(error, "%s is not an Ethernet interface; use one that is", link->name);
	path->xdp_port = xdp_port_create(link->name, mode, &path->xdp, error);
	if (!path->xdp_port)
		return false;
	xdp_port_filter(path->xdp_port);
	xdp_port_set_address(path->xdp_port, path->bound_address);
	if (*path->xdp.why_generic.text)
		log_warning("XDP runs in the slower generic mode: %s", path->xdp.why_generic.text);
	log_info("I/O path: AF_XDP, %s mode, %s, %u queue%s",
		 path->xdp.native ? "native" : "generic",
		 path->xdp.zero_copy ? "zero-copy" : "copy", path->xdp.queues,
		 path->xdp.queues == 1 ? "" : "s");
	return true;
}

bool io_path_attach(struct io_path *path, const struct link *link,
		    const struct realtime_config *config, struct error *error)
{
	port_destroy(path->xdp_port);
	path->xdp_port = NULL;
	path->interface_index = 0;
	if (config->io_path == IO_PATH_UDP || !open_xdp(path, link, config->xdp_mode, error)) {
		if (config->io_path == IO_PATH_XDP)
			return fail_append(error, ", or set realtime.io_path = udp");
		if (config->io_path == IO_PATH_AUTO)
			log_warning("no XDP, so I/O is slower: %s", error->text);
		log_info("I/O path: UDP socket");
	}
	path->interface_index = link->index;
	return true;
}

static bool open_ports(struct io_path *path, const struct link *link,
		       const struct realtime_config *config, struct error *error)
{
	/* A placeholder, so that the thread has its descriptor before there is an address. */
	path->socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (path->socket < 0)
		return fail_for_descriptors(error);
	path->socket_port = udp_port_create(path->socket);
	return (!link->address.address || io_path_bind(path, link, error)) &&
	       io_path_attach(path, link, config, error);
}

struct io_path *io_path_open(const struct link *link, const struct realtime_config *config,
			     struct error *error)
{
	struct io_path *path = allocate(1, sizeof(*path));

	if (open_ports(path, link, config, error))
		return path;
	io_path_close(path);
	return NULL;
}

void io_path_close(struct io_path *path)
{
	if (!path)
		return;
	port_destroy(path->xdp_port);
	port_destroy(path->socket_port);
	socket_close(&path->socket);
	free(path);
}

static bool replace_socket(struct io_path *path, const struct link *link, struct error *error)
{
	struct endpoint local = { link->address.address, IO_PORT };
	int fresh = socket_open(link, SOCKET_DATAGRAM, local, error);

	if (fresh < 0)
		return false;
	path->buffer_is_small = !udp_port_prepare_socket(fresh);
	dup3(fresh, path->socket, O_CLOEXEC);
	close(fresh);
	path->bound_index = link->index;
	path->bound_address = local.address;
	return true;
}

bool io_path_bind(struct io_path *path, const struct link *link, struct error *error)
{
	if (path->bound_index == link->index && path->bound_address == link->address.address)
		return true;
	if (!replace_socket(path, link, error))
		return false;
	if (path->xdp_port)
		xdp_port_set_address(path->xdp_port, path->bound_address);
	return true;
}
