#include "daemon/host/netlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
	ANSWER_BUFFER_SIZE = 32768
};

struct listener {
	netlink_handler *handler;
	void *context;
};

struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       size_t family_size)
{
	memset(request, 0, sizeof(*request));

	struct nlmsghdr *header = mnl_nlmsg_put_header(request->buffer);

	header->nlmsg_type = type;
	/* A dump has an end of its own; anything else ends with the acknowledgement. */
	header->nlmsg_flags = NLM_F_REQUEST | flags | (flags == NLM_F_DUMP ? 0 : NLM_F_ACK);
	mnl_nlmsg_put_extra_header(header, family_size);
	return header;
}

static int on_answer(const struct nlmsghdr *message, void *context)
{
	struct listener *listener = context;

	if (listener->handler)
		listener->handler(message, listener->context);
	return MNL_CB_OK;
}

int netlink_ask(struct mnl_socket *socket, struct nlmsghdr *request, netlink_handler *handler,
		void *context)
{
	_Alignas(struct nlmsghdr) char buffer[ANSWER_BUFFER_SIZE];
	struct listener listener = { handler, context };
	int result = MNL_CB_OK;

	/* What an interrupted dump left behind. */
	while (recv(mnl_socket_get_fd(socket), buffer, sizeof(buffer), MSG_DONTWAIT) > 0)
		;
	if (mnl_socket_sendto(socket, request, request->nlmsg_len) < 0)
		return errno;
	while (result == MNL_CB_OK) {
		ssize_t size =
			TEMP_FAILURE_RETRY(mnl_socket_recvfrom(socket, buffer, sizeof(buffer)));

		result = size < 0 ? MNL_CB_ERROR
				  : mnl_cb_run(buffer, size, 0, 0, on_answer, &listener);
	}
	return result == MNL_CB_ERROR ? errno : 0;
}

const void *netlink_attribute(const struct nlmsghdr *message, size_t family_size, uint16_t type,
			      size_t size)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, family_size)
		if (mnl_attr_get_type(attribute) == type &&
		    mnl_attr_get_payload_len(attribute) >= size)
			return mnl_attr_get_payload(attribute);
	return NULL;
}

uint32_t netlink_u32(const struct nlmsghdr *message, size_t family_size, uint16_t type)
{
	const uint32_t *value = netlink_attribute(message, family_size, type, sizeof(*value));

	return value ? *value : 0;
}

uint32_t netlink_address(const struct nlmsghdr *message, size_t family_size, uint16_t type)
{
	return ntohl(netlink_u32(message, family_size, type));
}
