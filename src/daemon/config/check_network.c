/* The keys of [network] that depend on each other. */
#include <string.h>

#include "daemon/addressing/ip_configuration.h"
#include "daemon/config/checker.h"

static bool check_fixed_address(const struct checker *checker, const struct network_config *network)
{
	if (network->address.address && !is_host_address(network->address))
		return checker_reject(checker, "address",
				      "a static address must be a host's, with the length of its "
				      "prefix, as in 192.0.2.10/24");
	if (!network->gateway.address)
		return true;
	if (!network->address.address)
		return checker_reject(checker, "gateway", "a gateway needs an address; add that");
	return (network->gateway.prefix == 32 &&
		gateway_is_valid(network->address, network->gateway.address)) ||
	       checker_reject(checker, "gateway",
			      "the gateway must be another host in the subnet of the address");
}

bool network_check(const struct config *config, struct error *error)
{
	const struct network_config *network = &config->network;
	struct checker checker = { config, &network->item, error };

	if (!host_name_is_valid(network->host_name) ||
	    strlen(network->host_name) > network->host_name_length)
		return checker_reject(&checker, "host_name",
				      "host_name takes up to %u letters, digits, underscores and "
				      "inner hyphens",
				      network->host_name_length);
	return network->addressing != ADDRESSING_STATIC || check_fixed_address(&checker, network);
}
