/* The text of the stored settings. */
#include <stdlib.h>

#include "check.h"
#include "daemon/settings.h"

/* As it is on users' disks: never edit this text. */
static const char version_1[] =
	"{\n"
	"  \"version\": 1,\n"
	"  \"inactivity_timeout_s\": 77,\n"
	"  \"multicast_ttl\": 9,\n"
	"  \"multicast_block\": { \"count\": 4, \"first\": \"239.1.2.3\" },\n"
	"  \"priority_tags\": 1,\n"
	"  \"dscp_low\": 1,\n"
	"  \"dscp_high\": 2,\n"
	"  \"dscp_scheduled\": 3,\n"
	"  \"dscp_urgent\": 4,\n"
	"  \"dscp_explicit\": 5,\n"
	"  \"assembly_instances\": [ { \"assembly\": 100, \"instance\": 120 } ]\n"
	"}\n";

static struct settings decoded(const char *text)
{
	struct settings settings;
	struct error error;

	assert_that(settings_decode(text, strlen(text), &settings, &error), "%s", error.text);
	return settings;
}

static void assert_is_version_1(struct settings settings)
{
	assert_int_equal(__builtin_popcountll(settings.stored), 10);
	assert_int_equal(settings.inactivity_timeout_s, 77);
	assert_int_equal(settings.multicast_ttl, 9);
	assert_int_equal(settings.multicast.count, 4);
	assert_int_equal(settings.multicast.first, 0xef010203);
	assert_int_equal(settings.priority_tags, 1);
	assert_bytes(reader_over(settings.io_dscp, PRIORITY_COUNT), "01 02 03 04");
	assert_int_equal(settings.explicit_dscp, 5);
	assert_int_equal(settings.instances[0].own, 100);
	assert_int_equal(settings.instances[0].wire, 120);
}

static void a_file_of_version_1_loads_and_is_written_back_whole(void **state)
{
	struct settings settings = decoded(version_1);
	char *text = settings_encode(&settings);

	assert_is_version_1(settings);
	assert_is_version_1(decoded(text));
	free(text);
}

static void assert_rejected(const char *text, size_t size)
{
	struct settings settings;
	struct error error;

	assert_that(!settings_decode(text, size, &settings, &error), "%.*s", (int)size, text);
	assert_int_equal(settings.stored, 0);
	assert_int_equal(settings.inactivity_timeout_s, 0);
}

static void a_damaged_file_gives_no_setting_at_all(void **state)
{
	static const char *const members[] = {
		"\"version\": 1",
		"\"colour\": 1",
		"\"multicast_ttl\": 0",
		"\"multicast_ttl\": 257",
		"\"dscp_low\": 64",
		"\"dscp_low\": -1",
		"\"dscp_low\": \"1\"",
		"\"dscp_low\": 1.5",
		"\"multicast_block\": { \"count\": 65537, \"first\": \"239.1.2.3\" }",
		"\"multicast_block\": { \"count\": 1, \"first\": \"10.1.2.3\" }",
		"\"assembly_instances\": 7",
		"\"assembly_instances\": [ { \"assembly\": 100, \"instance\": 65536 } ]",
	};
	static const char *const whole[] = { "[]", "{}", "{ \"version\": 99 }" };
	char text[200];

	FOR_EACH(member, members)
		assert_rejected(text,
				snprintf(text, sizeof(text),
					 "{ \"version\": 1, \"inactivity_timeout_s\": 7, %s }",
					 *member));
	FOR_EACH(each, whole)
		assert_rejected(*each, strlen(*each));
	for (size_t size = 0; size < strlen(version_1) - 1; size++)
		assert_rejected(version_1, size);
}

static void what_is_not_stored_comes_from_the_configuration(void **state)
{
	struct error error;
	struct config *config = config_load(
		&(struct config_source){ "x.conf", .text = "[qos]\ndscp_low = 9\ndscp_high = 9" },
		&error);
	struct settings stored = decoded("{ \"version\": 1, \"dscp_high\": 0 }");
	struct settings merged = settings_merge(config, &stored);

	assert_bytes(reader_over(merged.io_dscp, PRIORITY_COUNT), "09 00 2F 37");
	config_free(config);
}

static void a_factory_reset_can_spare_the_network(void **state)
{
	struct settings settings = decoded(version_1);

	settings_forget(&settings, true);
	assert_int_equal(__builtin_popcountll(settings.stored), 9);
	assert_int_equal(settings.instances[0].wire, 0);
	assert_int_equal(settings.explicit_dscp, 5);
	settings_forget(&settings, false);
	assert_int_equal(settings.stored, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_of_version_1_loads_and_is_written_back_whole),
		cmocka_unit_test(a_damaged_file_gives_no_setting_at_all),
		cmocka_unit_test(what_is_not_stored_comes_from_the_configuration),
		cmocka_unit_test(a_factory_reset_can_spare_the_network),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
