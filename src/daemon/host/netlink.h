/* Questions to the kernel over rtnetlink, answered at once. */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <stdint.h>

struct netlink_request {
	_Alignas(struct nlmsghdr) char buffer[512];
};

/* Returns the request's header. The zeroed header of its family, of this size, follows that. */
struct nlmsghdr *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
			       size_t family_size);

typedef void netlink_handler(const struct nlmsghdr *message, void *context);

/* Hands over every answer; handler may be NULL. Returns 0 or an errno. */
int netlink_ask(struct mnl_socket *socket, struct nlmsghdr *request, netlink_handler *handler,
		void *context);

/* NULL unless the message has this attribute, with at least size bytes. */
const void *netlink_attribute(const struct nlmsghdr *message, size_t family_size, uint16_t type,
			      size_t size);

/* These give 0 for an attribute that is missing. */
uint32_t netlink_u32(const struct nlmsghdr *message, size_t family_size, uint16_t type);
uint32_t netlink_address(const struct nlmsghdr *message, size_t family_size, uint16_t type);
