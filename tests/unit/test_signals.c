/* Elementary types, and [signal] sections with the tables built from them. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"
#include "daemon/config/config.h"

/* Six lines, so a case's first line is line 7. */
#define ASSEMBLIES \
	"[assembly 1]\ndirection = input\nsize = 16\n[assembly 2]\ndirection = config\nsize = 4\n"
#define SIGNAL(name, type) "[signal " name "]\nassembly = 1\ntype = " type "\n"

static struct config *load(const char *text)
{
	struct error error;
	struct config *config =
		config_load(&(struct config_source){ .path = "f", .text = text }, &error);

	if (!config)
		fail_test("%s", error.text);
	return config;
}

static void expect_refusal(const char *text, const char *place, const char *cause)
{
	struct error error;

	assert_null(config_load(&(struct config_source){ .path = "f", .text = text }, &error));
	if (strncmp(error.text, place, strlen(place)) != 0 || !strstr(error.text, cause))
		fail_test("wanted '%s' and '%s', got: %s", place, cause, error.text);
}

static void values_survive_parsing_and_formatting(void **state)
{
	static const struct {
		const char *type, *text;
		uint64_t value;
	} cases[] = {
		{ "BOOL", "1", 1 },
		{ "SINT", "-128", 0x80 },
		{ "int", "-2", 0xfffe },
		{ "DINT", "2147483647", 0x7fffffff },
		{ "LINT", "-9223372036854775808", 0x8000000000000000 },
		{ "USINT", "255", 0xff },
		{ "ULINT", "18446744073709551615", UINT64_MAX },
		{ "WORD", "0x00AB", 0xab },
		{ "LWORD", "0xFFFFFFFFFFFFFFFF", UINT64_MAX },
		{ "REAL", "0.1", 0x3dcccccd },
		{ "LREAL", "-1.5", 0xbff8000000000000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct elementary_type *type = elementary_type_named(cases[i].type);
		struct error error;
		uint64_t value;

		assert_ptr_equal(elementary_type_with_code(type->code), type);
		assert_true(elementary_parse(type, cases[i].text, &value, &error));
		assert_int_equal(value, cases[i].value);
		assert_string_equal(elementary_format(type, value).text, cases[i].text);
	}
}

static void values_outside_the_type_are_refused(void **state)
{
	static const char *const cases[][3] = {
		{ "BOOL", "2", "not a BOOL" },
		{ "SINT", "128", "-128 to 127" },
		{ "SINT", "-129", "-128 to 127" },
		{ "UINT", "-1", "0 to 65535" },
		{ "ULINT", "18446744073709551616", "out of range" },
		{ "INT", "1.5", "not a whole number" },
		{ "INT", "--1", "not a whole number" },
		{ "INT", "", "not a whole number" },
		{ "REAL", "1e39", "out of range" },
		{ "REAL", "nan", "not a number" },
		{ "LREAL", "inf", "not a number" },
		{ "LREAL", "1,5", "comma" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct error error;
		uint64_t value;

		assert_false(elementary_parse(elementary_type_named(cases[i][0]), cases[i][1],
					      &value, &error));
		assert_non_null(strstr(error.text, cases[i][2]));
	}
}

static void storing_a_value_leaves_its_neighbours(void **state)
{
	const struct elementary_type *bit = elementary_type_named("BOOL");
	const struct elementary_type *word = elementary_type_named("WORD");
	uint8_t data[] = { 0xff, 0x00, 0xff, 0xff, 0xff };

	elementary_store(bit, data, 3, 0);
	elementary_store(bit, data, 9, 1);
	elementary_store(word, data, 16, 0x1234);
	assert_memory_equal(data, "\xf7\x02\x34\x12\xff", sizeof(data));
	assert_int_equal(elementary_load(bit, data, 2), 1);
	assert_int_equal(elementary_load(bit, data, 3), 0);
	assert_int_equal(elementary_load(word, data, 16), 0x1234);
}

/* clang-format off */
static const char mixed[] = ASSEMBLIES
	SIGNAL("last", "INT") "offset = 12\n"
	SIGNAL("ready", "BOOL") "offset = 0\nbit = 9\n"
	"[signal gain]\nassembly = 2\nmin = 5\ntype = UINT\n"
	SIGNAL("lamps", "BOOL") "count = 2\ndefault = true\n"
	SIGNAL("level", "SINT") "max = -3\nunits = °C\nhelp = \"a; b\"\n";
/* clang-format on */

static void parameters_follow_the_file(void **state)
{
	static const char *const names[] = {
		"last", "ready", "gain", "lamps_0", "lamps_1", "level"
	};
	static const unsigned bit_offsets[] = { 96, 9, 0, 10, 11, 16 };
	struct config *config = load(mixed);

	assert_int_equal(config->parameter_count, ARRAY_SIZE(names));
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		const struct parameter *parameter = config_parameter(config, i + 1);

		assert_int_equal(parameter->instance, i + 1);
		assert_string_equal(parameter_name(parameter).text, names[i]);
		assert_int_equal(parameter->bit_offset, bit_offsets[i]);
	}
	assert_null(config_parameter(config, 0));
	assert_null(config_parameter(config, 7));
	assert_ptr_equal(config_signal(config, "LAMPS"), config->signals.items[3]);
	assert_null(config_signal(config, "lamp"));
	config_free(config);
}

static void members_rise_and_gaps_are_padding(void **state)
{
	static const unsigned expected[][3] = {
		{ 0, 9, 0 },  { 9, 1, 2 },   { 10, 1, 4 },  { 11, 1, 5 },   { 12, 4, 0 },
		{ 16, 8, 6 }, { 24, 72, 0 }, { 96, 16, 1 }, { 112, 16, 0 },
	};
	struct config *config = load(mixed);
	const struct assembly_config *assembly = config_assembly(config, 1);

	assert_int_equal(assembly->member_count, ARRAY_SIZE(expected));
	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		assert_int_equal(assembly->members[i].bit_offset, expected[i][0]);
		assert_int_equal(assembly->members[i].bit_count, expected[i][1]);
		assert_ptr_equal(assembly->members[i].parameter,
				 config_parameter(config, expected[i][2]));
	}
	config_free(config);
}

static void an_assembly_without_signals_is_one_member(void **state)
{
	struct config *config = load("");

	assert_int_equal(config_assembly(config, 100)->member_count, 1);
	assert_int_equal(config_assembly(config, 100)->members[0].bit_count, 256);
	assert_int_equal(config_assembly(config, 151)->member_count, 0);
	config_free(config);
}

static void defaults_stay_within_the_range(void **state)
{
	struct config *config = load(mixed);
	uint8_t data[16];

	assembly_default_data(config_assembly(config, 1), data);
	assert_memory_equal(data, ((uint8_t[16]){ 0x00, 0x0c, 0xfd }), 16);
	assembly_default_data(config_assembly(config, 2), data);
	assert_memory_equal(data, "\x05\0\0\0", 4);
	assert_true(signal_accepts(config_signal(config, "level"), 0x80));
	assert_false(signal_accepts(config_signal(config, "level"), 0xfe));
	config_free(config);
}

static char *printed(const char *text)
{
	struct config *config = load(text);
	char *result;
	size_t size;
	FILE *out = open_memstream(&result, &size);

	config_print(config, out);
	fclose(out);
	config_free(config);
	return result;
}

static void printed_signals_load_again(void **state)
{
	char *first = printed(mixed), *second = printed(first);

	assert_non_null(strstr(first, "count = 2\noffset = 1\nbit = 2\n"));
	assert_string_equal(first, second);
	free(first);
	free(second);
}

static struct config *load_saved(const char *help, struct error *error)
{
	int file = memfd_create("config", 0);
	char path[32];

	dprintf(file, ASSEMBLIES SIGNAL("a", "INT") "help = %s\n", help);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);

	struct config *config = config_load(&(struct config_source){ .path = path }, error);

	close(file);
	return config;
}

static void help_reads_the_same_however_it_was_saved(void **state)
{
	static const char *const forms[] = {
		"Größe",       "Gr\366\337e",	    "Grö\337e",
		"Gro\u0308ße", "\u00a0Größe\u00a0", "Größe # \xcc\xee\xf2\xee\xf0",
	};
	struct error error;

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		struct config *config = load_saved(forms[i], &error);

		assert_non_null(config);
		assert_string_equal(config_signal(config, "a")->help, "Größe");
		config_free(config);
	}
	assert_null(load_saved("\xcc\xee\xf2\xee\xf0", &error)); /* Windows-1251 */
	assert_non_null(strstr(error.text, ":10: the text is neither UTF-8"));
}

static void mistakes_name_their_line(void **state)
{
	static const char *const cases[][3] = {
		{ SIGNAL("a-b", "INT"), "f:7:", "not an identifier" },
		{ SIGNAL("1st", "INT"), "f:7:", "not an identifier" },
		{ SIGNAL("größe", "INT"), "f:7:", "not an identifier" },
		{ SIGNAL("switch", "INT"), "f:7:", "reserved in C" },
		{ SIGNAL("a", "FLOAT"), "f:9:", "REAL or LREAL" },
		{ "[signal a]\nassembly = 1\nbit = 1\n", "f:7:", "type is missing" },
		{ "[signal a]\ntype = INT\nassembly = 9\n", "f:9:", "no [assembly 9]" },
		{ SIGNAL("a", "INT") "offset = 15\n", "f:10:", "assembly of 17 bytes" },
		{ SIGNAL("a", "BOOL") "count = 129\n", "f:7:", "assembly of 17 bytes" },
		{ SIGNAL("a", "INT") "bit = 1\n", "f:10:", "only for type = BOOL" },
		{ SIGNAL("a", "BOOL") "bit = 1\n", "f:10:", "needs an offset" },
		{ SIGNAL("a", "WORD") "min = 1\n", "f:10:", "only for numbers" },
		{ SIGNAL("a", "REAL") "min = -1\nmax = -2\n", "f:10:", "min is above max" },
		{ SIGNAL("a", "USINT") "max = 256\n", "f:10:", "0 to 255" },
		{ SIGNAL("a", "INT") "max = 5\ndefault = 6\n", "f:11:", "-32768 to 5" },
		{ SIGNAL("a", "INT") SIGNAL("A", "INT"), "f:11:", "rename" },
		{ SIGNAL("a", "INT") "count = 2\n" SIGNAL("a_1", "INT"), "f:11:", "[signal a]" },
		{ SIGNAL("a", "BOOL") "offset = 3\n" SIGNAL("b", "DINT") "offset = 0\n",
		  "f:14:", "overlaps [signal a] in byte 3" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char text[512];

		snprintf(text, sizeof(text), ASSEMBLIES "%s", cases[i][0]);
		expect_refusal(text, cases[i][1], cases[i][2]);
	}
}

/* The signals are BOOL arrays, dealt out among eight assemblies. */
static char *many_signals(unsigned signals, unsigned count)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	for (unsigned i = 1; i <= 8; i++)
		fprintf(out, "[assembly %u]\ndirection = input\nsize = 1400\n", i);
	for (unsigned i = 0; i < signals; i++)
		fprintf(out, "[signal s%u]\nassembly = %u\ntype = BOOL\ncount = %u\n", i, 1 + i % 8,
			count);
	fclose(out);
	return text;
}

static void the_limits_can_be_reached_and_not_passed(void **state)
{
	char *most = many_signals(32768, 1), *too_many = many_signals(32769, 1);
	char *too_long = many_signals(8, 9000);
	struct config *config = load(most);

	assert_int_equal(config_signal(config, "s32767")->first_parameter, 32768);
	assert_int_equal(config_parameter(config, 32768)->bit_offset, 4095);
	expect_refusal(too_many, "f:", "at most 32768");
	expect_refusal(too_long, "f:56:", "more than 65000 values");
	config_free(config);
	free(most);
	free(too_many);
	free(too_long);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_survive_parsing_and_formatting),
		cmocka_unit_test(values_outside_the_type_are_refused),
		cmocka_unit_test(storing_a_value_leaves_its_neighbours),
		cmocka_unit_test(parameters_follow_the_file),
		cmocka_unit_test(members_rise_and_gaps_are_padding),
		cmocka_unit_test(an_assembly_without_signals_is_one_member),
		cmocka_unit_test(defaults_stay_within_the_range),
		cmocka_unit_test(printed_signals_load_again),
		cmocka_unit_test(help_reads_the_same_however_it_was_saved),
		cmocka_unit_test(mistakes_name_their_line),
		cmocka_unit_test(the_limits_can_be_reached_and_not_passed),
	};

	return cmocka_run_group_tests_name("signals", tests, NULL, NULL);
}
