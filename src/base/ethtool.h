/* The kernel's ethtool ioctl. */
#pragma once

#include <linux/ethtool.h>
#include <stdbool.h>

/* request is one of the structs of linux/ethtool.h. False, with errno, if the driver refuses. */
bool ethtool_request(const char *interface, void *request);
