/* Numbers, durations, addresses and bytes as people write them. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* Returned by value, so that format_x(...).text can be an argument of printf. */
struct short_text {
	char text[32];
};

/* IPv4 addresses are in host byte order everywhere but in a struct sockaddr_in. */
struct subnet {
	uint32_t address;
	uint8_t prefix;
};

static inline uint32_t subnet_mask(struct subnet subnet)
{
	return subnet.prefix ? UINT32_MAX << (32 - subnet.prefix) : 0;
}

static inline bool subnet_contains(struct subnet subnet, uint32_t address)
{
	return ((address ^ subnet.address) & subnet_mask(subnet)) == 0;
}

/* Decimal, or hexadecimal after 0x. A leading zero does not mean octal. */
bool parse_integer(const char *text, int64_t min, int64_t max, int64_t *value, struct error *error);

/* A number and one of ns, us, µs, ms, s and min. Only zero may go without a unit. */
bool parse_duration(const char *text, int64_t min_ns, int64_t max_ns, int64_t *ns,
		    struct error *error);

bool parse_address(const char *text, uint32_t *address, struct error *error);

/* Without a prefix length, a single address. */
bool parse_subnet(const char *text, struct subnet *subnet, struct error *error);

/* Pairs of hexadecimal digits, with or without spaces between them. */
bool parse_bytes(const char *text, uint8_t *bytes, size_t capacity, size_t *count,
		 struct error *error);

/* Exact, in the largest unit that keeps the number at 1 or more: "100 us", "2.5 ms". */
struct short_text format_duration(int64_t ns);

/* The same to three significant digits, for measured values. */
struct short_text format_rough_duration(int64_t ns);

struct short_text format_address(uint32_t address);
struct short_text format_mac(const uint8_t mac[6]);
