/* Mistakes in the sections that shape the object model. */
#include "check.h"
#include "daemon/device.h"

/* Twelve lines. */
#define ASSEMBLIES                                     \
	"[assembly 1]\ndirection = input\nsize = 4\n"  \
	"[assembly 2]\ndirection = output\nsize = 4\n" \
	"[assembly 3]\ndirection = shared\nsize = 2\n" \
	"[signal flag]\nassembly = 1\ntype = BOOL\n"

static void each_mistake_is_named_with_its_line(void **state)
{
	static const struct {
		const char *text;
		int line;
		const char *words;
	} mistakes[] = {
		{ "[objects]\nclasses = 7-1", 14, "a list is written" },
		{ "[objects]\nclasses = 1-", 14, "a list is written" },
		{ "[objects]\nclasses =", 14, "missing" },
		{ "[objects]\nfile_name = ../x", 14, "letters, digits" },
		{ "[modbus]\ncoils = 9", 14, "no [assembly 9]" },
		{ "[class 0x99]\nattributes = 1", 13, "no such class" },
		{ "[class 1]\nservices = 0x80", 14, "a list is written" },
		{ "[attribute 0x70.1]\nvalue = 01", 13, "attribute" },
		{ "[attribute 0x70.1.1]\nread_only = yes", 13, "give one of" },
		{ "[attribute 0x70.1.1]\nvalue = 01\nassembly = 1", 13, "give one of" },
		{ "[attribute 0x70.1.1]\nvalue = 01\noffset = 1", 13, "give one of" },
		{ "[attribute 0x70.1.1]\nvalue =", 14, "missing" },
		{ "[attribute 0x70.1.1]\nsignal = other", 14, "no [signal other]" },
		{ "[attribute 0x70.1.1]\nsignal = flag", 14, "whole bytes" },
		{ "[attribute 0x70.1.1]\nassembly = 1\noffset = 4", 15, "passes the end" },
		{ "[attribute 0x70.1.1]\nsize = 2", 14, "built-in" },
		{ "[attribute 1.1.7]\nsize = 2", 14, "built-in" },
		{ "[attribute 2.1.103]\nsize = 9", 14, "at most 8" },
		{ "[service 0x70.1.0x0e]\nfrom = 1\nto = 2", 13, "CIP's own" },
		{ "[service 0x70.1.0x32]\nfrom = 9\nto = 2", 14, "no [assembly 9]" },
		{ "[service 0x70.1.0x32]\nfrom = 2\nto = 1", 15, "is an input" },
		{ "[service 0x70.1.0x32]\nfrom = 2\nto = 3", 15, "differ in size" },
		{ "[register 1]\nassembly = 2\noffset = 3\nsize = 2", 15, "passes the end" },
		{ "[register 1]\nassembly = 2\nmasked = yes", 15, "size = 2" },
		{ "[register 1]\nassembly = 1\nsize = 2\nmasked = yes", 16, "no input" },
		{ "[reset 3]\naction = warm", 13, "reserved" },
		{ "[reset 200]\naction = warm", 13, "199" },
		{ "[reset 0]\naction = command", 13, "command" },
		{ "[reset 0]\naction = warm\ncommand = /bin/true", 15, "action = command" },
		{ "[reset 0]\naction = command\ncommand = true", 15, "full path" },
		{ "[reset 0]\naction = command\ncommand = /bin/echo 'a", 15, "quotes" },
		{ "[assembly 2]\nrenumber = 5-9", 14, "holds 2" },
		{ "[assembly 2]\nrenumber = all", 14, "one range" },
	};

	FOR_EACH(mistake, mistakes) {
		char text[400], place[32];
		struct error error;

		snprintf(text, sizeof(text), ASSEMBLIES "%s", mistake->text);
		snprintf(place, sizeof(place), "x.conf:%d:", mistake->line);
		assert_that(!device_config_load(&(struct config_source){ "x.conf", .text = text },
						&error),
			    "accepted: %s", mistake->text);
		assert_contains(error.text, place);
		assert_contains(error.text, mistake->words);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_mistake_is_named_with_its_line),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
