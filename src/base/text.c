#include "base/text.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"

#define DIGITS "0123456789"

enum {
	ROUGH_DIGITS = 3,
	ALL_DIGITS = DBL_DIG
};

static const struct {
	const char *name;
	int64_t ns;
} units[] = {
	{ "ns", 1 },	     { "us", NS_PER_US }, { "µs", NS_PER_US },	    { "μs", NS_PER_US },
	{ "ms", NS_PER_MS }, { "s", NS_PER_S },	  { "min", 60 * NS_PER_S },
};

bool parse_integer(const char *text, int64_t min, int64_t max, int64_t *value, struct error *error)
{
	const char *digits = text + (*text == '-' || *text == '+');
	char *end;

	errno = 0;
	*value = strtoll(text, &end, strncasecmp(digits, "0x", 2) ? 10 : 16);
	if (!isdigit((unsigned char)*digits) || *end)
		return fail(error,
			    "'%.60s' is not a whole number; write digits only, as in 100 or 0x64",
			    text);
	if (errno || *value < min || *value > max)
		return fail(error, "%.60s is out of range; use %" PRId64 " to %" PRId64, text, min,
			    max);
	return true;
}

static int64_t unit_named(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (!strcasecmp(name, units[i].name))
			return units[i].ns;
	return 0;
}

bool parse_duration(const char *text, int64_t min_ns, int64_t max_ns, int64_t *ns,
		    struct error *error)
{
	const char *number_end = text + strspn(text, DIGITS ".");
	const char *unit = number_end + strspn(number_end, " \t");
	char *parsed_end;
	double number = strtod(text, &parsed_end);

	if (*number_end == ',')
		return fail(error, "'%.60s' has a comma; write a decimal point, as in 1.5ms", text);
	if (number_end == text || parsed_end != number_end || (*unit && !unit_named(unit)))
		return fail(error, "'%.60s' is not a time; write a number and us, ms or s", text);
	if (!*unit && number != 0)
		return fail(error, "'%.20s' has no unit; write %.20sus, %.20sms or %.20ss", text,
			    text, text, text);

	number = round(number * (double)unit_named(unit));
	if (number >= (double)INT64_MAX || (int64_t)number < min_ns || (int64_t)number > max_ns)
		return fail(error, "%.60s is out of range; use %s to %s", text,
			    format_duration(min_ns).text, format_duration(max_ns).text);
	*ns = (int64_t)number;
	return true;
}

bool parse_address(const char *text, uint32_t *address, struct error *error)
{
	struct in_addr parsed;

	if (inet_pton(AF_INET, text, &parsed) != 1)
		return fail(error,
			    "'%.60s' is not an IPv4 address; write it like 192.0.2.10, "
			    "without leading zeros",
			    text);
	*address = ntohl(parsed.s_addr);
	return true;
}

bool parse_subnet(const char *text, struct subnet *subnet, struct error *error)
{
	const char *slash = strchrnul(text, '/');
	struct short_text address;
	int64_t prefix = 32;

	snprintf(address.text, sizeof(address.text), "%.*s", (int)(slash - text), text);
	if (!parse_address(address.text, &subnet->address, error))
		return false;
	if (*slash && !parse_integer(slash + 1, 0, 32, &prefix, error))
		return fail(error, "'%.60s' has a bad prefix length; use 0 to 32, as in %s/24",
			    text, address.text);
	subnet->prefix = prefix;
	return true;
}

bool parse_bytes(const char *text, uint8_t *bytes, size_t capacity, size_t *count,
		 struct error *error)
{
	const char *next = text;

	for (*count = 0; *(next += strspn(next, " \t")); next += 2) {
		if (!isxdigit((unsigned char)next[0]) || !isxdigit((unsigned char)next[1]))
			return fail(error,
				    "'%.40s' is not a list of bytes; write pairs of "
				    "hexadecimal digits, as in 01 ff",
				    text);
		if (*count == capacity)
			return fail(error, "too many bytes; at most %zu fit", capacity);
		bytes[(*count)++] = strtoul((char[]){ next[0], next[1], 0 }, NULL, 16);
	}
	return true;
}

static struct short_text format_digits(int64_t ns, int digits)
{
	const char *unit = llabs(ns) >= NS_PER_S || !ns ? "s"
			   : llabs(ns) >= NS_PER_MS	? "ms"
							: "us";
	double value = (double)ns / (double)unit_named(unit);
	struct short_text result;

	/* More digits, rather than an exponent. */
	snprintf(result.text, sizeof(result.text), "%.*g %s",
		 fabs(value) >= 999.5 ? ALL_DIGITS : digits,
		 digits < ALL_DIGITS && fabs(value) >= 999.5 ? round(value) : value, unit);
	return result;
}

struct short_text format_duration(int64_t ns)
{
	return format_digits(ns, ALL_DIGITS);
}

struct short_text format_rough_duration(int64_t ns)
{
	return format_digits(ns, ROUGH_DIGITS);
}

struct short_text format_address(uint32_t address)
{
	struct short_text result;

	inet_ntop(AF_INET, &(struct in_addr){ htonl(address) }, result.text, sizeof(result.text));
	return result;
}

struct short_text format_mac(const uint8_t mac[6])
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1],
		 mac[2], mac[3], mac[4], mac[5]);
	return result;
}
