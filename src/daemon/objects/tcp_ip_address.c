#include "daemon/objects/tcp_ip_address.h"

#include "wire/cip_string.h"

enum {
	ADDRESSES_SIZE = 5 * sizeof(uint32_t)
};

bool address_is_settable(const struct request *request)
{
	return config_manages_interface(request->device->config);
}

bool address_change_is_pending(const struct device *device)
{
	const struct settings *wanted = &device->settings, *active = &device->active;

	return device->config->network.apply_changes == APPLY_AT_RESET &&
	       (wanted->address_method != active->address_method ||
		!ip_configurations_equal(&wanted->ip, &active->ip));
}

/* The host's name servers are not reported, because the adapter looks up no names. */
static struct ip_configuration configuration_in_use(const struct host *host)
{
	struct ip_configuration ip = host->addressing.in_use;

	ip.address = host->link.address;
	if (!ip.gateway && gateway_is_valid(ip.address, host->link.gateway))
		ip.gateway = host->link.gateway;
	return ip;
}

uint64_t address_control(const struct request *request)
{
	return address_is_settable(request) ? request->device->settings.address_method
					    : METHOD_STATIC;
}

void get_ip_configuration(const struct request *request)
{
	const struct settings *settings = &request->device->settings;
	struct ip_configuration ip = configuration_in_use(request->device->host);

	if (!address_is_settable(request))
		ip.gateway = request->device->host->link.gateway;
	else if (settings->address_method == METHOD_STATIC && settings->ip.address.address)
		ip = settings->ip;
	write_le32(request->reply, ip.address.address);
	write_le32(request->reply, subnet_mask(ip.address));
	write_le32(request->reply, ip.gateway);
	for (int i = 0; i < NAME_SERVERS; i++)
		write_le32(request->reply, ip.name_servers[i]);
	write_string(request->reply, ip.domain);
}

void get_host_name(const struct request *request)
{
	const struct device *device = request->device;
	const char *configured = device->config->network.host_name;

	if (address_is_settable(request))
		write_string(request->reply, device->settings.host_name);
	else
		write_string(request->reply, *configured ? configured : device->host->name);
}

/* Clients differ on whether a string at the very end has its pad. */
static size_t measure_string_after(size_t offset, struct reader data)
{
	read_bytes(&data, offset);

	size_t length = read_le16(&data);

	return offset + sizeof(uint16_t) + length + (length % 2 && data.left > length);
}

size_t measure_ip_configuration(const struct request *request, struct reader data)
{
	return measure_string_after(ADDRESSES_SIZE, data);
}

size_t measure_host_name(const struct request *request, struct reader data)
{
	return measure_string_after(0, data);
}

static enum cip_status read_text(struct reader value, char *text, size_t max_length)
{
	size_t length = read_le16(&value);

	if (length > max_length)
		return CIP_TOO_MUCH_DATA;
	read_into(&value, text, length);
	text[length] = '\0';
	return strlen(text) == length ? CIP_OK : CIP_BAD_ATTRIBUTE_VALUE;
}

/* These three work on a copy of the settings, so that a refusal changes nothing. */
static enum cip_status take_method(const struct device *device, struct reader value,
				   struct settings *settings)
{
	const struct host *host = device->host;
	uint32_t method = read_le32(&value);
	bool is_change = method != settings->address_method;

	if (method > (host->addressing.can_lease ? METHOD_DHCP : METHOD_STATIC))
		return CIP_BAD_ATTRIBUTE_VALUE;
	if (is_change && method != METHOD_STATIC && device->connections.io.open &&
	    device->config->network.apply_changes == APPLY_AT_ONCE)
		return CIP_DEVICE_STATE_CONFLICT;
	/* Commissioning tools lease an address, and then rely on this to make it permanent. */
	if (is_change && method == METHOD_STATIC && host->addressing.is_leased) {
		settings->ip = host->addressing.in_use;
		if (!ip_configuration_is_valid(&settings->ip))
			return CIP_OBJECT_STATE_CONFLICT;
		settings->stored |= 1U << SETTING_IP_CONFIGURATION;
	}
	settings->address_method = method;
	settings->stored |= 1U << SETTING_ADDRESS_METHOD;
	return CIP_OK;
}

static enum cip_status take_ip_configuration(const struct device *device, struct reader value,
					     struct settings *settings)
{
	struct ip_configuration *ip = &settings->ip;

	if (device->connections.io.open)
		return CIP_DEVICE_STATE_CONFLICT;
	if (settings->address_method != METHOD_STATIC)
		return CIP_OBJECT_STATE_CONFLICT;
	ip->address.address = read_le32(&value);
	ip->address.prefix = prefix_of_mask(read_le32(&value));
	ip->gateway = read_le32(&value);
	for (int i = 0; i < NAME_SERVERS; i++)
		ip->name_servers[i] = read_le32(&value);
	settings->stored |= 1U << SETTING_IP_CONFIGURATION;
	return read_text(value, ip->domain, MAX_DOMAIN_LENGTH)
		       ?: (ip_configuration_is_valid(ip) ? CIP_OK : CIP_BAD_ATTRIBUTE_VALUE);
}

static enum cip_status take_host_name(const struct device *device, struct reader value,
				      struct settings *settings)
{
	char *name = settings->host_name;
	enum cip_status status = read_text(value, name, MAX_HOST_NAME_LENGTH);

	if (status != CIP_OK)
		return status;
	/* CIP has no underscore in a name, but a tool may write back one that the file gave. */
	if (!host_name_is_valid(name) ||
	    (strchr(name, '_') && strcmp(name, device->settings.host_name) != 0))
		return CIP_BAD_ATTRIBUTE_VALUE;

	size_t length = strnlen(name, device->config->network.host_name_length);

	while (length && name[length - 1] == '-')
		length--;
	name[length] = '\0';
	settings->stored |= 1U << SETTING_HOST_NAME;
	return CIP_OK;
}

static enum cip_status keep_if_ok(struct request *request, enum cip_status status,
				  const struct settings *settings, enum setting setting)
{
	if (status != CIP_OK)
		return status;
	request->device->settings = *settings;
	return store_setting(request, setting);
}

enum cip_status set_address_control(struct request *request, struct reader value)
{
	struct settings settings = request->device->settings;

	return keep_if_ok(request, take_method(request->device, value, &settings), &settings,
			  SETTING_ADDRESS_METHOD);
}

enum cip_status set_ip_configuration(struct request *request, struct reader value)
{
	struct settings settings = request->device->settings;

	return keep_if_ok(request, take_ip_configuration(request->device, value, &settings),
			  &settings, SETTING_IP_CONFIGURATION);
}

enum cip_status set_host_name(struct request *request, struct reader value)
{
	struct settings settings = request->device->settings;

	return keep_if_ok(request, take_host_name(request->device, value, &settings), &settings,
			  SETTING_HOST_NAME);
}

enum cip_status set_address_attributes(struct request *request)
{
	const struct device *device = request->device;
	struct settings settings = device->settings;
	struct reader *data = &request->data;
	struct reader method = read_part(data, sizeof(uint32_t));
	struct reader ip = read_part(data, measure_ip_configuration(request, *data));
	struct reader name = read_part(data, data->left ? measure_host_name(request, *data) : 0);

	if (!address_is_settable(request))
		return CIP_NOT_SETTABLE;

	enum cip_status status = status_of_length(data) ?: take_method(device, method, &settings);

	/* With BOOTP or DHCP the address only holds its place in the request. */
	if (status == CIP_OK && settings.address_method == METHOD_STATIC)
		status = take_ip_configuration(device, ip, &settings);
	if (status == CIP_OK && name.left)
		status = take_host_name(device, name, &settings);
	return keep_if_ok(request, status, &settings, SETTING_ADDRESS_METHOD);
}
