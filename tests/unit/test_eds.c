/* The generated EDS and its icon. */
#include <stdlib.h>
#include <zlib.h>

#include "check.h"
#include "daemon/eds/eds.h"

#define OUTPUT "[assembly 300]\ndirection = output\nsize = 2\n"
#define OWNER "[connection c]\ntype = exclusive-owner\noutput = 300\n"

static struct eds *generate(const char *text)
{
	struct error error;
	struct config *config =
		config_load(&(struct config_source){ .path = "f", .text = text }, &error);

	if (!config)
		fail_test("%s", error.text);

	struct eds *eds = eds_create(config);

	config_free(config);
	return eds;
}

/* Checks the character set and the line ends, and takes out the white space between fields. */
static char *compact(const struct eds_file *file)
{
	char *text = calloc(1, file->size + 1), *end = text;
	bool quoted = false, escaped = false;

	for (const uint8_t *next = file->data; next < file->data + file->size; next++) {
		if (*next == '\r') {
			assert_int_equal(*++next, '\n');
			assert_false(quoted);
			continue;
		}
		assert_in_range(*next, ' ', '~');
		quoted ^= *next == '"' && !escaped;
		escaped = *next == '\\' && !escaped;
		if (quoted || *next != ' ')
			*end++ = *next;
	}
	return text;
}

/* Each part must be in the EDS. The list ends with NULL. */
static void expect_parts(const char *configuration, const char *const *parts)
{
	struct eds *eds = generate(configuration);
	char *text = compact(&eds->text);

	for (; *parts; parts++)
		if (!strstr(text, *parts))
			fail_test("%s is not in %s", *parts, strstr(text, "[Params]"));
	free(text);
	eds_free(eds);
}

#define EXPECT(configuration, ...) \
	expect_parts(configuration, (const char *const[]){ __VA_ARGS__, NULL })

static void the_default_device(void **state)
{
	EXPECT("", "VendCode=65535;", "[DeviceClassification]Class1=EtherNetIP;[Params]");
	EXPECT("", "100,60000000,10000,,,,,,,,,;");
	EXPECT("", "Assem150=\"Output 150\",\"20 04 24 96 30 03\",32,0x0000,,,256,;[Connection");
	EXPECT("", "Connection1=0x04070002,0x44640405,Param1,32,Assem150,Param1,32,Assem100,,,,,"
		   "\"owner\",\"exclusive-owner\",\"20 04 24 97 2C 96 2C 64\";");
	EXPECT("", "Connection2=0x02070002,0x44640305,Param1,0,,Param1,32,Assem100,,,,,"
		   "\"monitor\",\"input-only\",\"20 04 24 97 2C 98 2C 64\";");
	EXPECT("", "Connection3=0x01070002,0x44640305,");
	EXPECT("", "MaxIOConnections=1024;MaxMsgConnections=256;TSpec1=TxRx,32,20000;");
}

static void only_the_content_decides_the_bytes(void **state)
{
	struct eds *plain = generate("");
	struct eds *same = generate("[identity]\nserial_number = 7\n[network]\ninterface = x\n");
	struct eds *other = generate("[assembly 1]\ndirection = input\nsize = 1\n");
	char entry[32];

	assert_int_equal(strlen((char *)plain->text.data), plain->text.size);
	assert_string_equal((char *)plain->text.data, (char *)same->text.data);
	assert_memory_not_equal(&plain->revision, &other->revision, sizeof(plain->revision));
	snprintf(entry, sizeof(entry), "Revision = %u.%u;", plain->revision.major,
		 plain->revision.minor);
	assert_non_null(strstr((char *)plain->text.data, entry));
	assert_string_equal(plain->text.name, "FFFF000C00010100.eds");
	eds_free(plain);
	eds_free(same);
	eds_free(other);
}

static void owners_without_inputs(void **state)
{
	EXPECT(OUTPUT OWNER, "0x04010002,0x04140401,Param1,2,Assem300,,0,,,,,,\"c\"",
	       "\"20 04 2D 00 2C 01\"");
	EXPECT(OUTPUT OWNER "heartbeat = 9\noutput_header = none\n",
	       "0x04010002,0x44443005,Param1,2,Assem300,Param1,0,,,,,,\"c\"",
	       "\"20 04 2D 00 2C 01 2C 09\"");
}

static void headers_configuration_and_large_sizes(void **state)
{
#define INPUT_OF(size)                                                                \
	OUTPUT OWNER "input = 1\nconfig = 2\ninput_header = run-idle\n[assembly 2]\n" \
		     "direction = config\nsize = 3\n[assembly 1]\ndirection = input\nsize = " size

	EXPECT(INPUT_OF("505"), "0x44644405,Param1,2,Assem300,Param1,505,Assem1,,,3,Assem2,"
				"\"c\",\"exclusive-owner\",");
	EXPECT(INPUT_OF("506"), "Param1,506,Assem1,", "needs Large_Forward_Open");
}

static void limits_shape_what_is_offered(void **state)
{
	EXPECT("[limits]\npacket_rate = 3000\n", "667,60000000,10000,", "TSpec1=TxRx,32,3000;");
	EXPECT("[realtime]\nmin_rpi = 20ms\nmax_rpi = 60min\n", "20000,3600000000,20000,");
	EXPECT("[realtime]\nmin_rpi = 62.5us\nmax_rpi = 2000.5us\n", "63,2000,2000,");
	EXPECT("[limits]\nconnections = 8\n", "[Capacity]MaxCIPConnections=8;TSpec1");
	EXPECT("[limits]\nconnections = 300\n", "MaxIOConnections=300;MaxMsgConnections=256;");
	EXPECT("[limits]\ninput_only_connections = 0\n", "Connection2=0x01070002");
}

static void signals_become_params_and_members(void **state)
{
	EXPECT("[signal t]\nassembly = 100\ntype = REAL\noffset = 4\ncount = 2\nunits = °C\n"
	       "min = -1.5e-7\nmax = 1e9\nhelp = Hot\n"
	       "[signal go]\nassembly = 150\ntype = BOOL\ndefault = 1\n",
	       "[ParamClass]MaxInst=3;",
	       "Param2=0,6,\"20 0F 24 02 30 01\",0x0010,0xCA,4,\"t_1\",\"degC\",\"Hot\",",
	       "\"Hot\",-0.00000015,1000000000,0,,,,,,,,,;",
	       "Param3=0,6,\"20 0F 24 03 30 01\",0x0000,0xC1,1,\"go\",\"\",\"\",,,1,",
	       "32,0x0000,,,32,,32,Param1,32,Param2,160,;", "32,0x0000,,,1,Param3,255,;",
	       "Param4,32,Assem150,Param4,32,Assem100");
}

static void text_stays_text(void **state)
{
	EXPECT("[identity]\nproduct_name = 'Größe \"1\"; $a,b\\c\\'\n",
	       "ProdName=\"Groesse \\\"1\\\"; $a,b\\\\c\\\\ \";");
	EXPECT(OUTPUT "[connection é]\ntype = exclusive-owner\noutput = 300\n"
		      "[connection è]\ntype = exclusive-owner\noutput = 300\n",
	       ",\"e\",", ",\"e 2\",");
}

static void the_gzip_holds_the_named_icon(void **state)
{
	struct eds *eds = generate("");
	uint8_t icon[1024];
	char name[32];
	gz_header header = { .name = (Bytef *)name, .name_max = sizeof(name) };
	z_stream stream = { .next_in = eds->icon_gzip.data,
			    .avail_in = eds->icon_gzip.size,
			    .next_out = icon,
			    .avail_out = sizeof(icon) };

	assert_int_equal(inflateInit2(&stream, 16 + MAX_WBITS), Z_OK);
	inflateGetHeader(&stream, &header);
	assert_int_equal(inflate(&stream, Z_FINISH), Z_STREAM_END);
	assert_string_equal(name, eds->icon.name);
	assert_int_equal(header.time, 0);
	assert_int_equal(stream.total_out, eds->icon.size);
	assert_memory_equal(icon, eds->icon.data, eds->icon.size);

	struct reader directory = reader_over(icon + 14, 8);
	uint32_t bitmap_size = read_le32(&directory);

	assert_memory_equal(icon, "\0\0\1\0\1\0\x20\x20", 8);
	assert_int_equal(read_le32(&directory) + bitmap_size, eds->icon.size);
	inflateEnd(&stream);
	eds_free(eds);
	EXPECT("", "Icon=\"enipd.ico\";IconContents=\"AAABAAEAICAQ", "/////w==\";");
}

static void without_a_parameter_object_nothing_points_to_one(void **state)
{
	static const char configuration[] = "[objects]\nclasses = 1-6\n"
					    "[signal go]\nassembly = 150\ntype = BOOL\n";
	struct eds *eds = generate(configuration);
	char *text = compact(&eds->text);

	assert_contains(text, "Param1=0,,,0x0000,0xC1,1,\"go\"");
	assert_null(strstr(text, "[ParamClass]"));
	free(text);
	eds_free(eds);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_default_device),
		cmocka_unit_test(only_the_content_decides_the_bytes),
		cmocka_unit_test(owners_without_inputs),
		cmocka_unit_test(headers_configuration_and_large_sizes),
		cmocka_unit_test(limits_shape_what_is_offered),
		cmocka_unit_test(signals_become_params_and_members),
		cmocka_unit_test(text_stays_text),
		cmocka_unit_test(the_gzip_holds_the_named_icon),
		cmocka_unit_test(without_a_parameter_object_nothing_points_to_one),
	};

	return cmocka_run_group_tests_name("eds", tests, NULL, NULL);
}
