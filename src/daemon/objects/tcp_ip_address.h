/* Attributes 3, 5 and 6 of the TCP/IP Interface: the method, the address and the host name. */
#pragma once

#include "daemon/objects/object.h"

bool address_is_settable(const struct request *request);
bool address_change_is_pending(const struct device *device);

uint64_t address_control(const struct request *request);
enum cip_status set_address_control(struct request *request, struct reader value);

void get_ip_configuration(const struct request *request);
size_t measure_ip_configuration(const struct request *request, struct reader data);
enum cip_status set_ip_configuration(struct request *request, struct reader value);

void get_host_name(const struct request *request);
size_t measure_host_name(const struct request *request, struct reader data);
enum cip_status set_host_name(struct request *request, struct reader value);

/* Set_Attribute_All: 3, 5 and, if there is more, 6. */
enum cip_status set_address_attributes(struct request *request);
