#include "daemon/addressing/lease.h"

#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

struct value {
	char text[256];
};

/* Empty if the variable is missing, or its line was cut short. */
static struct value variable(const char *environment, const char *name)
{
	struct value value = { "" };
	size_t length = strlen(name);

	for (const char *line = environment, *end; (end = strchr(line, '\n')); line = end + 1)
		if (!strncmp(line, name, length) && line[length] == '=')
			snprintf(value.text, sizeof(value.text), "%.*s",
				 (int)(end - line - length - 1), line + length + 1);
	return value;
}

/* From a list with spaces between. 0 if there is no unicast address in that place. */
static uint32_t address_at(struct value list, int place)
{
	char *rest = list.text, *word = strsep(&rest, " ");
	struct error unwanted;
	uint32_t address;

	while (place--)
		word = strsep(&rest, " ");
	if (!word || !parse_address(word, &address, &unwanted) || address >= INADDR_UNSPEC_GROUP)
		return 0;
	return address;
}

static int64_t number_up_to(struct value value, int64_t max)
{
	struct error unwanted;
	int64_t number;

	return parse_integer(value.text, 0, max, &number, &unwanted) ? number : 0;
}

/* A bad gateway or domain is left out: the address alone still lets an engineer reach us. */
static struct ip_configuration configuration_in(const char *environment)
{
	struct ip_configuration ip = {
		.address = { address_at(variable(environment, "new_ip_address"), 0),
			     number_up_to(variable(environment, "new_subnet_cidr"), 32) },
	};
	uint32_t gateway = address_at(variable(environment, "new_routers"), 0);
	struct value domain = variable(environment, "new_domain_name");

	if (gateway_is_valid(ip.address, gateway))
		ip.gateway = gateway;
	for (int i = 0; i < NAME_SERVERS; i++)
		ip.name_servers[i] =
			address_at(variable(environment, "new_domain_name_servers"), i);
	if (domain_is_valid(domain.text))
		memcpy(ip.domain, domain.text, strlen(domain.text));
	return ip;
}

static bool is_one_of(struct value value, const char *const *words)
{
	while (*words && strcmp(*words, value.text) != 0)
		words++;
	return *words;
}

enum lease_event lease_parse(const char *environment, enum address_method method,
			     struct lease *lease)
{
	static const char *const grants[] = { "BOUND", "RENEW", "REBIND", "REBOOT", NULL };
	static const char *const endings[] = { "EXPIRE", "NAK", "NOCARRIER", "DEPARTED", NULL };
	struct value reason = variable(environment, "reason");

	*lease = (struct lease){ 0 };
	if (!is_one_of(reason, grants))
		return is_one_of(reason, endings) ? LEASE_ENDED : LEASE_NO_NEWS;
	lease->ip = configuration_in(environment);
	lease->seconds = number_up_to(variable(environment, "new_dhcp_lease_time"), UINT32_MAX);
	if (method == METHOD_BOOTP)
		lease->seconds = UINT32_MAX;
	return lease->seconds && ip_configuration_is_valid(&lease->ip) ? LEASE_GRANTED
								       : LEASE_UNUSABLE;
}
