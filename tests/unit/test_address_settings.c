/* Addresses and names from a scanner, the file, the store and dhcpcd. */
#include <stdlib.h>

#include "daemon/addressing/dhcpcd.h"
#include "device_rig.h"

#define STATIC "network.addressing=static"
#define GET(id) "0E03 20F5 2401 30" id
#define SET(id) "1003 20F5 2401 30" id
#define SET_ALL "0202 20F5 2401"
#define ADDRESS "4D01A8C0 00FFFFFF" /* 192.168.1.77/24 */
#define NO_SERVERS "00000000 00000000"
#define REST "00000000" NO_SERVERS "0000"
#define TEN_LETTERS "61616161616161616161"
#define FIFTY_LETTERS TEN_LETTERS TEN_LETTERS TEN_LETTERS TEN_LETTERS TEN_LETTERS

static void bad_values_are_refused_and_change_nothing(void **state)
{
	static const struct {
		const char *request;
		enum cip_status status;
	} cases[] = {
		{ SET("03") "03000000", 0x09 },
		{ SET("03") "10000000", 0x09 },
		{ SET("03") "0000", 0x13 },
		{ SET("05") "00000000 00FFFFFF" REST, 0x09 },
		{ SET("05") "0100007F 000000FF" REST, 0x09 },
		{ SET("05") "010000E0 00FFFFFF" REST, 0x09 },
		{ SET("05") "0001A8C0 00FFFFFF" REST, 0x09 },
		{ SET("05") "FF01A8C0 00FFFFFF" REST, 0x09 },
		{ SET("05") "4D01A8C0 00FF00FF" REST, 0x09 },
		{ SET("05") "4D01A8C0 FFFFFFFF" REST, 0x09 },
		{ SET("05") "4D01A8C0 00000000" REST, 0x09 },
		{ SET("05") ADDRESS "0102A8C0" NO_SERVERS "0000", 0x09 },
		{ SET("05") ADDRESS "FF01A8C0" NO_SERVERS "0000", 0x09 },
		{ SET("05") ADDRESS "00000000 00000000 010000E0 0000", 0x09 },
		{ SET("05") ADDRESS "00000000" NO_SERVERS "0400 612E2E62", 0x09 },
		{ SET("05") ADDRESS "00000000" NO_SERVERS "3200" FIFTY_LETTERS, 0x15 },
		{ SET("05") ADDRESS "00000000" NO_SERVERS "0400 61", 0x13 },
		{ SET("05") ADDRESS REST "00", 0x15 },
		{ SET("05") ADDRESS, 0x13 },
		{ SET("06") "0200 2D61", 0x09 },
		{ SET("06") "0200 612D", 0x09 },
		{ SET("06") "0200 615F", 0x09 },
		{ SET("06") "0200 6100", 0x09 },
		{ SET("06") "0200 610A", 0x09 },
		{ SET("06") "6400" FIFTY_LETTERS FIFTY_LETTERS, 0x15 },
		{ SET("0A") "02", 0x09 },
		{ SET("0B") "0100000000" TEN_LETTERS TEN_LETTERS TEN_LETTERS, 0x09 },
		{ SET_ALL, 0x13 },
		{ SET_ALL "00000000" ADDRESS, 0x13 },
		{ SET_ALL "00000000" ADDRESS REST "0200 6120", 0x09 },
		{ SET_ALL "00000000" ADDRESS REST "0200 6161 00", 0x15 },
		{ SET_ALL "04000000" ADDRESS REST, 0x09 },
	};
	struct device_rig *rig = *state;

	rig_restart(rig, STATIC);
	rig->host.addressing.can_lease = rig->host.addressing.can_detect_conflicts = true;
	FOR_EACH(row, cases) {
		struct answer answer = rig_ask(rig, rig->plc, hex("%s", row->request));

		assert_that(answer.items.data.next[2] == row->status, "%s gives %s", row->request,
			    hex_text(answer.items.data));
	}
	assert_int_equal(rig->device->settings.stored, 0);
	assert_answer(rig, GET("05"), "8E000000 0A01A8C0 00FFFFFF" REST);
	assert_answer(rig, GET("06"), "8E000000 0000");
}

static void a_last_string_may_come_without_its_pad(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, STATIC);
	assert_answer(rig, SET("06") "0100 61", "90000000");
	assert_answer(rig, SET("06") "0100 6200", "90000000");
	assert_answer(rig, SET_ALL "00000000" ADDRESS "00000000" NO_SERVERS "0100 6300 0100 64",
		      "82000000");
	assert_answer(rig, GET("05"), "8E000000" ADDRESS "00000000" NO_SERVERS "0100 6300");
	assert_answer(rig, GET("06"), "8E000000 0100 6400");
}

static void the_status_shows_what_waits_and_what_conflicts(void **state)
{
	struct device_rig *rig = *state;

	rig_restart(rig, STATIC, "network.apply_changes=at-reset");
	assert_int_equal(rig_get(rig, CIP_CLASS_TCP_IP, 1, 2), 0x50);
	assert_answer(rig, SET("05") ADDRESS REST, "90000000");
	assert_int_equal(rig_get(rig, CIP_CLASS_TCP_IP, 1, 1), 0x21);
	rig->host.addressing.saw_conflict = rig->host.addressing.has_given_up = true;
	assert_int_equal(rig_get(rig, CIP_CLASS_TCP_IP, 1, 1), 0xe1);
	assert_int_equal(rig_get(rig, CIP_CLASS_IDENTITY, 1, 5), 0x0450);
}

static void the_file_is_checked(void **state)
{
	static const char *const cases[][2] = {
		{ "address = 192.0.2.10", "length of its prefix" },
		{ "address = 192.0.2.0/24", "must be a host's" },
		{ "gateway = 192.0.2.1", "needs an address" },
		{ "address = 192.0.2.10/24\ngateway = 192.0.3.1", "in the subnet" },
		{ "host_name = two words", "up to 64 letters" },
		{ "host_name = abcd\nhost_name_length = 3", "up to 3 letters" },
	};

	FOR_EACH(row, cases) {
		struct error error;
		char text[128];

		snprintf(text, sizeof(text), "[network]\naddressing = static\n%s\n", (*row)[0]);
		assert_null(config_load(&(struct config_source){ "f", .text = text }, &error));
		assert_contains(error.text, (*row)[1]);
	}
}

static void a_name_of_digits_stays_text(void **state)
{
	struct device_rig *rig = *state;
	struct settings stored;
	struct error error;

	rig_restart(rig, STATIC, "network.host_name=007");
	assert_answer(rig, GET("06"), "8E000000 0300 30303700");
	assert_answer(rig, SET("06") "0200 3031", "90000000");

	char *text = settings_encode(&rig->device->settings);

	assert_true(settings_decode(text, strlen(text), &stored, &error));
	assert_string_equal(stored.host_name, "01");
	free(text);
}

static void stored_values_are_checked(void **state)
{
	static const char *const members[] = {
		"\"address_method\": 3",
		"\"host_name\": \"a\\nscript\"",
		"\"last_conflict\": \"00\"",
		("\"ip_configuration\": {\"address\": \"127.0.0.1/8\", \"gateway\": \"0.0.0.0\", "
		 "\"name_servers\": [\"0.0.0.0\", \"0.0.0.0\"], \"domain\": \"\"}"),
	};

	FOR_EACH(member, members) {
		struct settings stored;
		struct error error;
		char text[256];
		int size = snprintf(text, sizeof(text), "{\"version\": 1, %s}", *member);

		assert_false(settings_decode(text, size, &stored, &error));
		assert_contains(error.text, "not allowed");
	}
}

#define BOUND "reason=BOUND\nnew_ip_address=192.0.2.10\nnew_subnet_cidr=24\n"

static void leases_are_read_from_dhcpcds_variables(void **state)
{
	struct lease lease;

	assert_int_equal(lease_parse(BOUND "new_routers=10.0.0.1\nnew_domain_name=a b\n"
					   "new_dhcp_lease_time=60\n",
				     METHOD_DHCP, &lease),
			 LEASE_GRANTED);
	assert_true(ip_configurations_equal(
		&lease.ip, &(struct ip_configuration){ .address = { 0xc000020a, 24 } }));
	assert_int_equal(lease.seconds, 60);
	assert_int_equal(lease_parse(BOUND, METHOD_BOOTP, &lease), LEASE_GRANTED);
	assert_int_equal(lease.seconds, UINT32_MAX);
	assert_int_equal(lease_parse(BOUND "new_dhcp_lease_time=6", METHOD_DHCP, &lease),
			 LEASE_UNUSABLE);
	assert_int_equal(lease_parse(BOUND "new_subnet_cidr=32\n", METHOD_BOOTP, &lease),
			 LEASE_UNUSABLE);
	assert_int_equal(lease_parse("reason=EXPIRE\n", METHOD_DHCP, &lease), LEASE_ENDED);
	assert_int_equal(lease_parse("x=reason=EXPIRE\n", METHOD_DHCP, &lease), LEASE_NO_NEWS);
}

static void the_launcher_takes_no_invalid_request(void **state)
{
	struct lease_request requests[] = { { .method = METHOD_DHCP + 1 },
					    { .method = METHOD_DHCP, .host_name = "a\nb" },
					    { .method = METHOD_DHCP } };
	struct dhcpcd dhcpcd;

	memset(requests[2].host_name, 'a', sizeof(requests[2].host_name));
	dhcpcd_init(&dhcpcd, "absent0");
	FOR_EACH(request, requests) {
		dhcpcd_request(&dhcpcd, request);
		assert_int_equal(dhcpcd.request.method, METHOD_STATIC);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(bad_values_are_refused_and_change_nothing),
		DEVICE_TEST(a_last_string_may_come_without_its_pad),
		DEVICE_TEST(the_status_shows_what_waits_and_what_conflicts),
		cmocka_unit_test(the_file_is_checked),
		DEVICE_TEST(a_name_of_digits_stays_text),
		cmocka_unit_test(stored_values_are_checked),
		cmocka_unit_test(leases_are_read_from_dhcpcds_variables),
		cmocka_unit_test(the_launcher_takes_no_invalid_request),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
