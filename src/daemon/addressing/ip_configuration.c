#include "daemon/addressing/ip_configuration.h"

#include <netinet/in.h>
#include <string.h>

#define LETTERS_AND_DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

uint8_t prefix_of_mask(uint32_t mask)
{
	struct subnet subnet = { .prefix = __builtin_popcount(mask) };

	return subnet_mask(subnet) == mask ? subnet.prefix : 0;
}

bool is_host_address(struct subnet address)
{
	uint32_t host_bits = ~subnet_mask(address), host = address.address & host_bits;
	uint8_t first_byte = address.address >> IN_CLASSA_NSHIFT;

	return address.prefix && host && host != host_bits && first_byte &&
	       first_byte != IN_LOOPBACKNET && address.address < INADDR_UNSPEC_GROUP;
}

bool gateway_is_valid(struct subnet address, uint32_t gateway)
{
	return !gateway || (gateway != address.address && subnet_contains(address, gateway) &&
			    is_host_address((struct subnet){ gateway, address.prefix }));
}

static bool is_label(const char *label, size_t length, const char *allowed)
{
	return length && strspn(label, allowed) == length && label[0] != '-' &&
	       label[length - 1] != '-';
}

bool host_name_is_valid(const char *name)
{
	size_t length = strnlen(name, MAX_HOST_NAME_LENGTH + 1);

	return !length ||
	       (length <= MAX_HOST_NAME_LENGTH && is_label(name, length, LETTERS_AND_DIGITS "-_"));
}

bool domain_is_valid(const char *domain)
{
	if (strlen(domain) > MAX_DOMAIN_LENGTH)
		return false;
	while (*domain) {
		size_t length = strcspn(domain, ".");

		if (!is_label(domain, length, LETTERS_AND_DIGITS "-"))
			return false;
		domain += length + (domain[length] == '.');
	}
	return true;
}

bool ip_configuration_is_valid(const struct ip_configuration *ip)
{
	return is_host_address(ip->address) && gateway_is_valid(ip->address, ip->gateway) &&
	       MAX(ip->name_servers[0], ip->name_servers[1]) < INADDR_UNSPEC_GROUP &&
	       domain_is_valid(ip->domain);
}

bool ip_configurations_equal(const struct ip_configuration *a, const struct ip_configuration *b)
{
	return subnets_equal(a->address, b->address) && a->gateway == b->gateway &&
	       !memcmp(a->name_servers, b->name_servers, sizeof(a->name_servers)) &&
	       !strcmp(a->domain, b->domain);
}
