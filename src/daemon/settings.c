#include "daemon/settings.h"

#include <jansson.h>

#include "base/clock.h"
#include "base/memory.h"

enum {
	FORMAT_VERSION = 1,
	STANDARD_BLOCK_COUNT = 1024,
};

#define FIRST_STANDARD_GROUP 0xefc00100 /* 239.192.1.0 */

struct row;

struct codec {
	json_t *(*encode)(const struct row *row, const void *field);
	bool (*decode)(const struct row *row, json_t *value, void *field);
};

struct row {
	const char *name;
	const struct codec *codec;
	size_t offset, size;
	uint16_t min, max;
	bool is_applications; /* as opposed to the network's */
};

static json_t *encode_number(const struct row *row, const void *field)
{
	return json_integer(row->size == 1 ? *(const uint8_t *)field : *(const uint16_t *)field);
}

static bool decode_number(const struct row *row, json_t *value, void *field)
{
	json_int_t number = json_integer_value(value);

	if (row->size == 1)
		*(uint8_t *)field = number;
	else
		*(uint16_t *)field = number;
	return json_is_integer(value) && number >= row->min && number <= row->max;
}

static json_t *encode_block(const struct row *row, const void *field)
{
	const struct multicast_block *block = field;

	return json_pack("{si ss}", "count", block->count, "first",
			 format_address(block->first).text);
}

static bool decode_block(const struct row *row, json_t *value, void *field)
{
	struct multicast_block *block = field;
	struct error unwanted;
	const char *first;
	json_int_t count;

	if (json_unpack(value, "{sI ss!}", "count", &count, "first", &first) ||
	    !parse_address(first, &block->first, &unwanted))
		return false;
	block->count = count;
	return block->count == count && multicast_block_is_valid(*block);
}

static json_t *encode_instances(const struct row *row, const void *field)
{
	const struct renumbering *list = field;
	json_t *pairs = json_array();

	for (int i = 0; i < CONFIG_MAX_RENUMBERABLE; i++)
		if (list[i].own)
			json_array_append_new(pairs, json_pack("{si si}", "assembly", list[i].own,
							       "instance", list[i].wire));
	return pairs;
}

static bool decode_instances(const struct row *row, json_t *value, void *field)
{
	struct renumbering *list = field;
	json_int_t own, wire;
	json_t *pair;
	size_t i;

	json_array_foreach(value, i, pair) {
		if (i == CONFIG_MAX_RENUMBERABLE ||
		    json_unpack(pair, "{sI sI!}", "assembly", &own, "instance", &wire) ||
		    MIN(own, wire) < 1 || MAX(own, wire) > UINT16_MAX)
			return false;
		list[i] = (struct renumbering){ own, wire };
	}
	return json_is_array(value);
}

static json_t *encode_mode(const struct row *row, const void *field)
{
	const struct link_mode *mode = field;

	return json_pack("{si sb}", "forced_speed", mode->speed, "full_duplex", mode->full_duplex);
}

static bool decode_mode(const struct row *row, json_t *value, void *field)
{
	json_int_t speed;
	int full_duplex;

	if (json_unpack(value, "{sI sb!}", "forced_speed", &speed, "full_duplex", &full_duplex))
		return false;
	*(struct link_mode *)field = (struct link_mode){ speed, full_duplex };
	return speed ? speed > 0 && speed <= UINT16_MAX : !full_duplex;
}

static json_t *encode_ip(const struct row *row, const void *field)
{
	const struct ip_configuration *ip = field;

	return json_pack(
		"{so ss s[ss] ss}", "address",
		json_sprintf("%s/%u", format_address(ip->address.address).text, ip->address.prefix),
		"gateway", format_address(ip->gateway).text, "name_servers",
		format_address(ip->name_servers[0]).text, format_address(ip->name_servers[1]).text,
		"domain", ip->domain);
}

static bool decode_ip(const struct row *row, json_t *value, void *field)
{
	struct ip_configuration *ip = field;
	const char *address, *gateway, *servers[NAME_SERVERS], *domain;
	struct error unwanted;

	if (json_unpack(value, "{ss ss s[ss!] ss!}", "address", &address, "gateway", &gateway,
			"name_servers", &servers[0], &servers[1], "domain", &domain) ||
	    !domain_is_valid(domain))
		return false;
	snprintf(ip->domain, sizeof(ip->domain), "%s", domain);
	return parse_subnet(address, &ip->address, &unwanted) &&
	       parse_address(gateway, &ip->gateway, &unwanted) &&
	       parse_address(servers[0], &ip->name_servers[0], &unwanted) &&
	       parse_address(servers[1], &ip->name_servers[1], &unwanted) &&
	       ip_configuration_is_valid(ip);
}

static json_t *encode_name(const struct row *row, const void *field)
{
	return json_string(field);
}

static bool decode_name(const struct row *row, json_t *value, void *field)
{
	if (!json_is_string(value) || !host_name_is_valid(json_string_value(value)))
		return false;
	snprintf(field, row->size, "%s", json_string_value(value));
	return true;
}

static json_t *encode_record(const struct row *row, const void *field)
{
	char text[2 * CONFLICT_RECORD_SIZE + 1];

	for (size_t i = 0; i < CONFLICT_RECORD_SIZE; i++)
		snprintf(text + 2 * i, sizeof("00"), "%02x", ((const uint8_t *)field)[i]);
	return json_string(text);
}

static bool decode_record(const struct row *row, json_t *value, void *field)
{
	struct error unwanted;
	size_t size;

	return json_is_string(value) &&
	       parse_bytes(json_string_value(value), field, row->size, &size, &unwanted) &&
	       size == row->size;
}

static const struct codec as_ip = { encode_ip, decode_ip };
static const struct codec as_name = { encode_name, decode_name };
static const struct codec as_record = { encode_record, decode_record };
static const struct codec as_mode = { encode_mode, decode_mode };
static const struct codec as_number = { encode_number, decode_number };
static const struct codec as_block = { encode_block, decode_block };
static const struct codec as_instances = { encode_instances, decode_instances };

#define AT(member) offsetof(struct settings, member), sizeof(((struct settings *)0)->member)

/* clang-format off */
static const struct row rows[] = {
	[SETTING_INACTIVITY_TIMEOUT] = { "inactivity_timeout_s", &as_number, AT(inactivity_timeout_s),
					 .max = MAX_INACTIVITY_TIMEOUT_S },
	[SETTING_MULTICAST_TTL]   = { "multicast_ttl",   &as_number, AT(multicast_ttl), .min = 1, .max = UINT8_MAX },
	[SETTING_MULTICAST_BLOCK] = { "multicast_block", &as_block,  AT(multicast), .min = 0 },
	[SETTING_PRIORITY_TAGS]   = { "priority_tags",   &as_number, AT(priority_tags), .max = 1 },
	[SETTING_DSCP_LOW]        = { "dscp_low",        &as_number, AT(io_dscp[PRIORITY_LOW]),       .max = MAX_DSCP },
	[SETTING_DSCP_HIGH]       = { "dscp_high",       &as_number, AT(io_dscp[PRIORITY_HIGH]),      .max = MAX_DSCP },
	[SETTING_DSCP_SCHEDULED]  = { "dscp_scheduled",  &as_number, AT(io_dscp[PRIORITY_SCHEDULED]), .max = MAX_DSCP },
	[SETTING_DSCP_URGENT]     = { "dscp_urgent",     &as_number, AT(io_dscp[PRIORITY_URGENT]),    .max = MAX_DSCP },
	[SETTING_DSCP_EXPLICIT]   = { "dscp_explicit",   &as_number, AT(explicit_dscp),               .max = MAX_DSCP },
	[SETTING_LINK_MODE]       = { "link_mode",       &as_mode,   AT(link_mode), .min = 0 },
	[SETTING_LLDP_ENABLE]     = { "lldp_enable",     &as_number, AT(lldp_enable), .max = UINT16_MAX },
	[SETTING_LLDP_INTERVAL]   = { "lldp_interval_s", &as_number, AT(lldp_interval_s),
				      .min = MIN_LLDP_INTERVAL_S, .max = MAX_LLDP_INTERVAL_S },
	[SETTING_LLDP_HOLD]       = { "lldp_hold",       &as_number, AT(lldp_hold), .min = 1, .max = MAX_LLDP_HOLD },
	[SETTING_ADDRESS_METHOD]  = { "address_method",  &as_number, AT(address_method), .max = METHOD_DHCP },
	[SETTING_IP_CONFIGURATION] = { "ip_configuration", &as_ip,   AT(ip), .min = 0 },
	[SETTING_HOST_NAME]       = { "host_name",       &as_name,   AT(host_name), .min = 0 },
	[SETTING_CONFLICT_DETECTION] = { "conflict_detection", &as_number, AT(detects_conflicts), .max = 1 },
	[SETTING_LAST_CONFLICT]   = { "last_conflict",   &as_record, AT(last_conflict), .min = 0 },
	[SETTING_ASSEMBLY_INSTANCES] = { "assembly_instances", &as_instances, AT(instances),
					 .is_applications = true },
};
/* clang-format on */

static bool is_stored(const struct settings *settings, const struct row *row)
{
	return settings->stored >> (row - rows) & 1;
}

static void take_addressing(struct settings *settings, const struct network_config *network)
{
	static const uint8_t methods[] = {
		[ADDRESSING_BOOTP] = METHOD_BOOTP, [ADDRESSING_DHCP] = METHOD_DHCP
	};

	settings->address_method = methods[network->addressing];
	settings->detects_conflicts = network->conflict_detection;
	snprintf(settings->host_name, sizeof(settings->host_name), "%s", network->host_name);
	if (network->addressing == ADDRESSING_STATIC)
		settings->ip = (struct ip_configuration){ .address = network->address,
							  .gateway = network->gateway.address };
}

struct settings settings_merge(const struct config *config, const struct settings *stored)
{
	struct settings settings = {
		.stored = stored ? stored->stored : 0,
		.inactivity_timeout_s = config->network.inactivity_timeout_ns / NS_PER_S,
		.multicast_ttl = config->network.multicast_ttl,
		.explicit_dscp = config->qos.explicit_dscp,
	};

	take_addressing(&settings, &config->network);
	memcpy(settings.io_dscp, config->qos.io_dscp, sizeof(settings.io_dscp));
	for (const struct row *row = rows; stored && row < rows + ARRAY_SIZE(rows); row++)
		if (is_stored(stored, row))
			memcpy((char *)&settings + row->offset, (const char *)stored + row->offset,
			       row->size);
	return settings;
}

void settings_forget(struct settings *settings, bool keep_network)
{
	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		if (keep_network && !row->is_applications)
			continue;
		settings->stored &= ~(1U << (row - rows));
		memset((char *)settings + row->offset, 0, row->size);
	}
}

char *settings_encode(const struct settings *settings)
{
	json_t *root = json_pack("{si}", "version", FORMAT_VERSION);

	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++)
		if (is_stored(settings, row))
			json_object_set_new(
				root, row->name,
				row->codec->encode(row, (const char *)settings + row->offset));

	size_t size = json_dumpb(root, NULL, 0, JSON_INDENT(2));
	char *text = allocate(size + 2, 1);

	json_dumpb(root, text, size, JSON_INDENT(2));
	text[size] = '\n';
	json_decref(root);
	return text;
}

static bool decode_members(json_t *root, struct settings *settings, struct error *error)
{
	size_t known = 1;

	if (json_integer_value(json_object_get(root, "version")) != FORMAT_VERSION)
		return fail(error, "its version is not %d", FORMAT_VERSION);
	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		json_t *value = json_object_get(root, row->name);

		if (!value)
			continue;
		if (!row->codec->decode(row, value, (char *)settings + row->offset))
			return fail(error, "%s has a value that is not allowed", row->name);
		settings->stored |= 1U << (row - rows);
		known++;
	}
	/* The next write would drop it without a word. */
	return known == json_object_size(root) ||
	       fail(error, "it has a setting that we do not know");
}

bool settings_decode(const char *text, size_t size, struct settings *settings, struct error *error)
{
	json_error_t problem;
	json_t *root = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);

	*settings = (struct settings){ 0 };

	bool decoded = root ? decode_members(root, settings, error)
			    : fail(error, "line %d: %s", problem.line, problem.text);

	json_decref(root);
	if (!decoded)
		*settings = (struct settings){ 0 };
	return decoded;
}

struct error settings_stored_names(const struct settings *settings)
{
	struct error list = { "" };

	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++)
		if (is_stored(settings, row) && row != &rows[SETTING_LAST_CONFLICT])
			fail_append(&list, "%s%s", *list.text ? ", " : "", row->name);
	return list;
}

bool multicast_block_is_valid(struct multicast_block block)
{
	if (!block.count)
		return !block.first;
	return block.count <= MAX_MULTICAST_GROUPS && IN_MULTICAST(block.first) &&
	       IN_MULTICAST(block.first + block.count - 1);
}

struct multicast_block settings_multicast_block(const struct settings *settings,
						struct subnet address)
{
	uint32_t index = ((address.address & ~subnet_mask(address)) - 1) % STANDARD_BLOCK_COUNT;

	if (settings->multicast.count)
		return settings->multicast;
	return (struct multicast_block){ MAX_MULTICAST_GROUPS,
					 FIRST_STANDARD_GROUP + MAX_MULTICAST_GROUPS * index };
}
