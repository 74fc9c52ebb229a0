/*
 * The interface's addresses and routes in the kernel. What we add carries a mark, by which a later
 * enipd knows it. Changes need CAP_NET_ADMIN, and those that return an int give 0 or an errno.
 */
#pragma once

#include "daemon/host/interface.h"

#define LIFETIME_FOREVER UINT32_MAX

int kernel_enable_interface(struct interface *interface);

/* Gives 0 if there is none. */
struct subnet kernel_first_address(struct interface *interface);
bool kernel_has_address(struct interface *interface, struct subnet address);

/* For an address that is there already, this only sets the lifetime. */
int kernel_add_address(struct interface *interface, struct subnet address, uint32_t lifetime_s);
void kernel_remove_address(struct interface *interface, struct subnet address);
void kernel_remove_marked_addresses(struct interface *interface, struct subnet except);

/* The gateway serves what is sent from the address, or everything if it is the default route. */
int kernel_add_gateway(struct interface *interface, struct subnet address, uint32_t gateway,
		       bool is_default_route);
void kernel_remove_gateway(struct interface *interface);

/* Whether any interface of this machine has it. */
bool kernel_has_mac(struct interface *interface, const uint8_t mac[MAC_SIZE]);
