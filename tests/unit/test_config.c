/* Loading, overriding and printing the configuration. */
#include <stdlib.h>
#include <unistd.h>

#include "check.h"
#include "daemon/config/config.h"

#define INPUT_1 "[assembly 1]\ndirection = input\nsize = 2\n"
#define OUTPUT_2 "[assembly 2]\ndirection = output\nsize = 2\n"

static const char unusual_device[] = "; a comment\n"
				     "[identity]\n"
				     "product_name = \"Größe #1; \"\"x\"\" \" # another\n"
				     "vendor_id = 0x10\n"
				     "revision = 127.255\n"
				     "serial_number = 4294967295\n"
				     "[Network]\n"
				     "  address = 192.0.2.10/24\n"
				     "Inactivity-Timeout = 2min\n"
				     "[access]\n"
				     "allow = 10.0.0.0/8, 192.0.2.7\n"
				     "[realtime]\n"
				     "min_rpi = 62.5us ; and one more\n"
				     "[assembly 2]\n"
				     "direction = output\n"
				     "size = 2\n"
				     "on_idle = hold\n"
				     "on_loss = 01 fF\n" INPUT_1 "watchdog = 50ms\n"
				     "on_watchdog = close\n"
				     "[connection Main rack]\n"
				     "type = exclusive-owner\n"
				     "input = 1\n"
				     "output = 2\n"
				     "output_header = none";

static struct config *load_source(struct config_source source)
{
	struct error error;
	struct config *config = config_load(&source, &error);

	assert_that(config, "%s", error.text);
	return config;
}

static struct config *load(const char *text)
{
	return load_source((struct config_source){ .path = "x.conf", .text = text });
}

static char *printed(const struct config *config)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	config_print(config, out);
	fclose(out);
	return text;
}

static void assert_prints_as_it_loads(const struct config *config)
{
	char *first = printed(config);
	struct config *again = load(first);
	char *second = printed(again);

	assert_string_equal(first, second);
	config_free(again);
	free(second);
	free(first);
}

static void with_no_file_it_is_the_default_device(void **state)
{
	struct config *config = load_source((struct config_source){ 0 });

	assert_string_equal(config->identity.product_name, "enipd");
	assert_int_equal(config->realtime.min_rpi_ns, 100 * US);
	assert_int_equal(config->realtime.cpu, CONFIG_ABSENT);
	assert_int_equal(config_assembly(config, 150)->spec.size, 32);
	assert_null(config_assembly(config, 152));
	assert_int_equal(config->points.count, 3);
	assert_true(config_allows(config, 0xc0000201));
	assert_prints_as_it_loads(config);
	config_free(config);
}

static void every_kind_of_value_is_read_and_printed(void **state)
{
	struct config *config = load(unusual_device);
	const struct assembly_spec *output = &config_assembly(config, 2)->spec;
	const struct point_config *point = config->points.items[0];

	assert_string_equal(config->identity.product_name, "Größe #1; \"x\" ");
	assert_int_equal(config->identity.vendor_id, 16);
	assert_int_equal(config->identity.revision.minor, 255);
	assert_int_equal(config->identity.serial_number, UINT32_MAX);
	assert_int_equal(config->network.address.prefix, 24);
	assert_int_equal(config->network.inactivity_timeout_ns, 120 * SECONDS);
	assert_int_equal(config->realtime.min_rpi_ns, 62500);
	assert_true(config_allows(config, 0x0affffff) && config_allows(config, 0xc0000207));
	assert_false(config_allows(config, 0xc0000208));
	assert_true(output->on_idle.hold);
	assert_bytes(reader_over(output->on_loss.values, output->on_loss.value_count), "01FF");
	assert_string_equal(point->item.label, "Main rack");
	assert_int_equal(point->output_header, HEADER_NONE);
	assert_prints_as_it_loads(config);
	config_free(config);
}

static void only_an_assembly_replaces_the_default_ones(void **state)
{
	struct config *replaced = load(INPUT_1);
	struct config *kept = load("[connection owner]\ninput_header = run-idle\n");

	assert_int_equal(replaced->assemblies.count, 1);
	assert_int_equal(replaced->points.count, 0);
	assert_int_equal(kept->assemblies.count, 3);
	assert_int_equal(kept->points.count, 3);
	config_free(replaced);
	config_free(kept);
}

static void a_comment_is_told_from_the_value(void **state)
{
	static const struct {
		const char *line, *printed;
	} cases[] = {
		{ "product_name = Conveyor ; main", "product_name = Conveyor\n" },
		{ "product_name = 'Conveyor; main' #x", "product_name = \"Conveyor; main\"\n" },
		{ "product_name = =A1+B2 # a := b", "product_name = =A1+B2\n" },
		{ "product_name: a:=b", "product_name = a:=b\n" },
		{ "[daemon]\nuser = '“a' # b", "user = \"“a\"\n" },
		{ "vendor_id = 16 #20", "vendor_id = 16\n" },
		{ "vendor_id = 16; decimal", "vendor_id = 16\n" },
		{ "vendor_id = 16; a test", "vendor_id = 16\n" },
		{ "vendor_id = 16;add later", "vendor_id = 16\n" },
		{ "product_name = \"Belt\"; the name", "product_name = Belt\n" },
		{ "product_name = 'Belt'# a name", "product_name = Belt\n" },
		{ "vendor_id = 16#ours", "vendor_id = 16\n" },
		{ "vendor_id = 16;", "vendor_id = 16\n" },
		{ "# vendor_id := 16", "vendor_id = 65535\n" },
	};

	FOR_EACH(row, cases) {
		char file[100];

		snprintf(file, sizeof(file), "[identity]\n%s\n", row->line);

		struct config *config = load(file);
		char *text = printed(config);

		assert_contains(text, row->printed);
		assert_prints_as_it_loads(config);
		config_free(config);
		free(text);
	}
}

static void pasted_punctuation_takes_its_plain_form(void **state)
{
	struct config *config = load("[identity]\nvendor_name = Joe’s “5 \u03bcm” – 20 ℃…\n");

	assert_string_equal(config->identity.vendor_name, "Joe's \"5 \u00b5m\" - 20 °C...");
	assert_prints_as_it_loads(config);
	config_free(config);
}

static void a_header_counts_after_a_page_break(void **state)
{
	struct config *config = load(OUTPUT_2 "\f[assembly 3]\ndirection = output\nsize = 1\n"
					      "\v[assembly 2]\non_loss = hold\n");

	assert_true(config_assembly(config, 2)->spec.on_loss.hold);
	assert_false(config_assembly(config, 3)->spec.on_loss.hold);
	config_free(config);
}

static void an_error_names_the_file_the_line_and_the_cause(void **state)
{
	static const struct {
		const char *text;
		unsigned line;
		const char *cause;
	} cases[] = {
		{ "\n# x\n[netwrok]\n", 3, "did you mean [network]?" },
		{ "[network]\ninterfce = a\n", 2, "did you mean 'interface'?" },
		{ "[network]\npriority = 1\n", 2, "it belongs in [realtime]" },
		{ "cpu = 1\n", 1, "in no section" },
		{ "[network\n", 1, "no closing ']'" },
		{ "[network] interface = a\n", 1, "text after the section header" },
		{ "[network 1]\n", 1, "takes no name" },
		{ "[assembly]\n", 1, "needs a number" },
		{ "[connection]\n", 1, "needs a name" },
		{ "[network]\n\ninterface\n[qos]\n", 3, "neither a [section] nor" },
		{ "[realtime]\ncpu = 1\n[realtime]\ncpu = 2\n", 4, "already set on line 2" },
		{ "[realtime]\npriority = 100\n", 2, "use 0 to 99" },
		{ "[realtime]\ncpu = x\n", 2, "or auto" },
		{ "[realtime]\nio_path = dpdk\n", 2, "use auto, xdp or udp" },
		{ "[realtime]\nmin_rpi = 100\n", 2, "has no unit" },
		{ "[realtime]\nmin_rpi = 2s\nmax_rpi = 1s\n", 3, "above max_rpi" },
		{ "[network]\ninactivity_timeout = 1.5s\n", 2, "whole seconds" },
		{ "[identity]\nrevision = 128.1\n", 2, "not a revision" },
		{ "[identity]\nproduct_name =\n", 2, "missing" },
		{ "[identity]\nproduct_name = €\n", 2, "cannot carry '€' (U+20AC)" },
		{ "[identity]\nproduct_name = a\tb\n", 2, "the control character U+0009" },
		{ "[daemon]\nstate_dir = “/a”\n", 2, "(U+201C) does not quote" },
		{ "[connection a€]\n", 1, "(U+20AC)" },
		{ "[objects]\nclasses = 1–7\n", 2, "(U+2013)" },
		{ "[realtime]\n\u0441pu = 1\n", 2, "(U+0441)" },
		{ "[realtime]\ncpu ＝ 1\n", 2, "(U+FF1D)" },
		{ "[q\u043es]\n", 1, "(U+043E)" },
		{ "[connection äääääääääääääääääää]\n", 1, "48 bytes" },
		{ "[network]\ninterface = ääääääää\n", 2, "has 16 bytes" },
		{ "[assembly 1]\ntype = input\n", 2, "did you mean 'direction'?" },
		{ "[realtime]\nrpi = 1ms\n", 2, "did you mean 'min_rpi' or 'max_rpi'?" },
		{ "[identity]\nserial = 1\n", 2, "'serial_number' or 'serial_mask'?" },
		{ "[realtime]\ncup = 1\n", 2, "did you mean 'cpu'?" },
		{ "[realtime]\napi = 1\n", 2, "the keys are io_path, " },
		{ "[assembly100]\n", 1, "did you mean [assembly 100]" },
		{ "[signal.speed]\n", 1, "did you mean [signal speed]" },
		{ "[identity]\nproduct_name = \"a\n", 2, "closing quote" },
		{ "[identity]\nproduct_name = Line #2\n", 2, "put the value in quotes" },
		{ "[identity]\nproduct_name = 123456789012345678901234567890123\n", 2,
		  "shorten it to 32" },
		{ "[identity]\nproduct_name = Line#2\n", 2, "put the value in quotes" },
		{ "[identity]\nproduct_name = Conveyor; main\n", 2, "'; main' could be text or" },
		{ "[identity]\nproduct_name := Conveyor\n", 2, "':=' is not how a key is set" },
		{ "[identity]\nproduct_name == Conveyor\n", 2, "write 'key = value'" },
		{ "[identity]\nproduct_name => Conveyor\n", 2, "write 'key = value'" },
		{ "[identity]\nserial_number = 16#00C0FFEE\n", 2, "0x in place of 16#" },
		{ "[assembly 1]\nsize = 2#1010\n", 2, "in decimal" },
		{ "[signal a]\ndefault = 16#FF\n", 2, "0x in place of 16#" },
		{ "[assembly 1]\non_loss = 01#2 why\n", 2, "put a space before a comment" },
		{ "[signal a]\ndefault = 16#FF why\n", 2, "0x in place of 16#" },
		{ "[assembly 1]\non_loss = aa; bb; cc # why\n", 2, "separate a list with commas" },
		{ "[access]\nchange = '10.0.0.1'; 10.0.0.2\n", 2, "after the closing quote" },
		{ "[objects]\nclasses = 1;2;4\n", 2, "separate a list with commas" },
		{ "[access]\nchange = 10.0.0.1; 10.0.0.2\n", 2, "separate a list with commas" },
		{ "[access]\nchange = '10.0.0.1';'10.0.0.2'\n", 2, "after the closing quote" },
		{ "[access]\nallow = 192.0.2.0 255.255.255.0\n", 2, "in place of a netmask" },
		{ "[access]\nallow = 192.0.2.0 0.0.0.255\n", 2, "in place of a netmask" },
		{ "[access]\nallow = 10.0.0.0/33\n", 2, "prefix length" },
		{ "\n[assembly 1]\ndirection = input\n", 2, "size is missing" },
		{ "[assembly 1]\ndirection = input\nsize = 1453\n", 3, "use 0 to 1452" },
		{ INPUT_1 "on_loss = hold\n", 4, "only for output assemblies" },
		{ INPUT_1 "on_watchdog = close\n", 4, "needs a watchdog" },
		{ OUTPUT_2 "on_idle = 01\n", 4, "give every byte" },
		{ INPUT_1 "[connection a]\ntype = exclusive-owner\n", 4, "needs an output" },
		{ INPUT_1 "[connection a]\ntype = exclusive-owner\noutput = 9\n", 6,
		  "no [assembly 9]" },
		{ INPUT_1 "[connection a]\ntype = exclusive-owner\noutput = 1\n", 6,
		  "directions are the PLC's" },
		{ INPUT_1 "[connection a]\ntype = input-only\ninput = 1\n", 4, "and a heartbeat" },
		{ "[connection monitor]\nheartbeat = 150\n", 2, "carries no data" },
		{ "[connection listener]\nheartbeat = 152\n", 2, "same input and heartbeat" },
	};

	FOR_EACH(row, cases) {
		struct error error, place;

		assert_that(
			!config_load(&(struct config_source){ .path = "x.conf", .text = row->text },
				     &error),
			"accepted %s", row->text);
		fail(&place, "x.conf:%u: ", row->line);
		assert_contains(error.text, place.text);
		assert_contains(error.text, row->cause);
	}
}

static void overrides_beat_the_file_and_the_last_one_wins(void **state)
{
	char *const overrides[] = { "realtime.priority=2", "realtime.priority=3",
				    "assembly 100.size=8", "identity.product_name=a.b=c #1" };
	struct config *config = load_source((struct config_source){
		"x.conf", "[realtime]\npriority = 1\n", overrides, ARRAY_SIZE(overrides) });

	assert_int_equal(config->realtime.priority, 3);
	assert_int_equal(config_assembly(config, 100)->spec.size, 8);
	assert_string_equal(config->identity.product_name, "a.b=c #1");
	assert_prints_as_it_loads(config);
	config_free(config);
}

static void a_bad_override_is_blamed_on_the_command_line(void **state)
{
	static const struct {
		char *override;
		const char *message;
	} cases[] = {
		{ "priority=1", "--set priority=1: write SECTION.KEY=VALUE" },
		{ "realtime.priority", "write SECTION.KEY=VALUE" },
		{ ".x=1", "unknown section" },
		{ "realtime.prority=1", "--set realtime.prority=1: unknown key" },
		{ "realtime.min_rpi=61s", "command line: min_rpi is above" },
		{ "assembly 7.size=1", "command line: [assembly 7]: direction is missing" },
	};
	struct error error;

	FOR_EACH(row, cases) {
		assert_null(config_load(&(struct config_source){ NULL, NULL, &row->override, 1 },
					&error));
		assert_contains(error.text, row->message);
	}
}

static void a_file_from_windows_loads_and_a_missing_one_is_named(void **state)
{
	static const char text[] = "\xef\xbb\xbf[identity]\r\nproduct_name = a\r\n";
	char path[] = "/tmp/enipd-unit-XXXXXX";
	int file = mkstemp(path);
	struct error error;

	assert_int_equal(write(file, text, strlen(text)), strlen(text));
	close(file);

	struct config *config = load_source((struct config_source){ .path = path });

	unlink(path);
	assert_string_equal(config->identity.product_name, "a");
	config_free(config);
	assert_null(config_load(&(struct config_source){ .path = path }, &error));
	assert_contains(error.text, path);
}

static void a_mistyped_file_is_refused_with_its_line_or_prints_back(void **state)
{
	struct dice dice = { 11 };
	unsigned loaded = 0;

	for (int i = 0; i < 2000; i++) {
		struct reader bytes =
			mutate(&dice, reader_over(unusual_device, strlen(unusual_device)));
		char *text = strndup((const char *)bytes.next, bytes.left);
		struct error error;
		struct config *config = config_load(
			&(struct config_source){ .path = "x.conf", .text = text }, &error);

		if (config)
			assert_prints_as_it_loads(config);
		else
			assert_contains(error.text, "x.conf:");
		loaded += config != NULL;
		config_free(config);
		free(text);
	}
	assert_in_range(loaded, 50, 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(with_no_file_it_is_the_default_device),
		cmocka_unit_test(every_kind_of_value_is_read_and_printed),
		cmocka_unit_test(only_an_assembly_replaces_the_default_ones),
		cmocka_unit_test(a_comment_is_told_from_the_value),
		cmocka_unit_test(pasted_punctuation_takes_its_plain_form),
		cmocka_unit_test(a_header_counts_after_a_page_break),
		cmocka_unit_test(an_error_names_the_file_the_line_and_the_cause),
		cmocka_unit_test(overrides_beat_the_file_and_the_last_one_wins),
		cmocka_unit_test(a_bad_override_is_blamed_on_the_command_line),
		cmocka_unit_test(a_file_from_windows_loads_and_a_missing_one_is_named),
		cmocka_unit_test(a_mistyped_file_is_refused_with_its_line_or_prints_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
