/* enipctl header */
#include <ctype.h>
#include <string.h>

#include "tools/enipctl/command.h"
#include "wire/elementary.h"

enum {
	MAX_PREFIX_LENGTH = 32
};

struct name {
	char text[128];
};

/* A struct being printed. */
struct members {
	json_t *taken; /* names, as the keys of an object */
	unsigned next_bit;
};

/* Names that a signal may have but a member may not: keywords of C++, and common macros. */
static bool is_reserved(const char *name)
{
	static const char words[] =
		" NULL alignas alignof and and_eq asm bitand bitor bool catch char16_t char32_t "
		"char8_t class co_await co_return co_yield compl complex concept const_cast "
		"consteval constexpr constinit decltype delete dynamic_cast errno explicit "
		"export false friend i386 linux mutable namespace new noexcept not not_eq "
		"nullptr operator or or_eq private protected public reinterpret_cast requires "
		"static_assert static_cast stderr stdin stdout template this thread_local throw "
		"true try typeid typename typeof unix using virtual wchar_t xor xor_eq EOF "
		"int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t ";
	char word[sizeof(struct name) + 2];

	snprintf(word, sizeof(word), " %s ", name);
	return strstr(words, word);
}

/* Adds underscores until no other member has the name. */
static struct name unique_name(struct members *members, struct name name)
{
	size_t length = strlen(name.text);

	while (json_object_get(members->taken, name.text) && length + 1 < sizeof(name.text)) {
		name.text[length++] = '_';
		name.text[length] = '\0';
	}
	json_object_set_new(members->taken, name.text, json_true());
	return name;
}

static struct name numbered_name(struct members *members, const char *stem, unsigned number)
{
	struct name name;

	snprintf(name.text, sizeof(name.text), "%s_%u", stem, number);
	return unique_name(members, name);
}

static struct name signal_name(struct members *members, const json_t *signal)
{
	struct name name;

	snprintf(name.text, sizeof(name.text), "%s", text_at(signal, "name"));
	return is_reserved(name.text) ? unique_name(members, name) : name;
}

/* A space goes between characters that would end or nest the comment, or make a trigraph. */
static void print_comment_text(const char *text)
{
	for (; *text; text++) {
		putchar(iscntrl((unsigned char)*text) ? ' ' : *text);
		if (!strncmp(text, "*/", 2) || !strncmp(text, "/*", 2) || !strncmp(text, "??", 2))
			putchar(' ');
	}
}

static void end_member(const json_t *signal)
{
	if (has_value_at(signal, "help") || has_value_at(signal, "units")) {
		fputs(" /* ", stdout);
		if (has_value_at(signal, "help")) {
			print_comment_text(text_at(signal, "help"));
			putchar(' ');
		}
		if (has_value_at(signal, "units")) {
			putchar('[');
			print_comment_text(text_at(signal, "units"));
			fputs("] ", stdout);
		}
		fputs("*/", stdout);
	}
	putchar('\n');
}

static void pad_to(struct members *members, unsigned bit)
{
	while (members->next_bit < bit) {
		unsigned start = members->next_bit, gap = bit - start;

		if (start % 8 || gap < 8) {
			gap = MIN(gap, 8 - start % 8);
			printf("\tuint8_t : %u;\n", gap);
		} else {
			gap -= gap % 8;
			printf("\tuint8_t %s[%u];\n",
			       numbered_name(members, "reserved", start / 8).text, gap / 8);
		}
		members->next_bit += gap;
	}
}

static void print_bits(struct members *members, const json_t *signal, unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		struct name name = count > 1 ? numbered_name(members, text_at(signal, "name"), i)
					     : signal_name(members, signal);

		printf("\tuint8_t %s : 1;", name.text);
		end_member(i ? NULL : signal);
	}
}

static void print_signal(struct members *members, const json_t *signal)
{
	const struct elementary_type *type = elementary_type_named(text_at(signal, "type"));
	unsigned count = number_at(signal, "count");

	if (!type) {
		puts("#error \"enipctl does not know a type; use the one of enipd's release\"");
		return;
	}
	pad_to(members, 8 * number_at(signal, "offset") + number_at(signal, "bit"));
	members->next_bit += count * elementary_bit_count(type);
	if (type->kind == ELEMENTARY_BOOL) {
		print_bits(members, signal, count);
		return;
	}
	if (type->kind == ELEMENTARY_FLOAT)
		printf("\t%s", type->size == sizeof(float) ? "float" : "double");
	else
		printf("\t%sint%u_t", type->kind == ELEMENTARY_SIGNED ? "" : "u", 8 * type->size);
	printf(" %s", signal_name(members, signal).text);
	if (count > 1)
		printf("[%u]", count);
	putchar(';');
	end_member(signal);
}

static void print_members(const json_t *signals, unsigned size)
{
	struct members members = { .taken = json_object() };
	const json_t *signal;
	size_t index;

	json_array_foreach(signals, index, signal)
		json_object_set_new(members.taken, text_at(signal, "name"), json_true());
	json_array_foreach(signals, index, signal)
		print_signal(&members, signal);
	if (json_array_size(signals))
		pad_to(&members, 8 * size);
	else
		printf("\tuint8_t data[%u];\n", size);
	json_decref(members.taken);
}

static struct name in_capitals(const char *text)
{
	struct name name = { "" };

	for (size_t i = 0; text[i] && i + 1 < sizeof(name.text); i++)
		name.text[i] = toupper((unsigned char)text[i]);
	return name;
}

static void print_assembly(const json_t *assembly, const char *prefix)
{
	unsigned instance = number_at(assembly, "application_instance");
	unsigned size = number_at(assembly, "size");
	struct name tag;

	snprintf(tag.text, sizeof(tag.text), "%s_%s_%u", prefix, text_at(assembly, "direction"),
		 instance);

	struct name constant = in_capitals(tag.text);

	printf("\nenum { %s = %u, %s_SIZE = %u };\n", constant.text, instance, constant.text, size);
	if (!size)
		return;
	printf("struct __attribute__((packed)) %s {\n", tag.text);
	print_members(json_object_get(assembly, "signals"), size);
	printf("};\nstatic_assert(sizeof(struct %s) == %s_SIZE, \"the struct must be packed\");\n",
	       tag.text, constant.text);
}

static void print_header(const json_t *layout, const char *prefix)
{
	struct name guard = in_capitals(prefix);
	const json_t *assembly;
	size_t index;

	fputs("/* The assemblies of \"", stdout);
	print_comment_text(text_at(layout, "product_name"));
	printf("\", written by enipctl header. Do not edit. */\n"
	       "#ifndef %s_ASSEMBLIES_H\n"
	       "#define %s_ASSEMBLIES_H\n\n"
	       "#include <assert.h>\n"
	       "#include <stdint.h>\n\n"
	       "#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__\n"
	       "#error \"these structs match the data only on a little-endian machine\"\n"
	       "#endif\n",
	       guard.text, guard.text);
	json_array_foreach(json_object_get(layout, "assemblies"), index, assembly)
		print_assembly(assembly, prefix);
	puts("\n#endif");
}

static bool check_prefix(const char *prefix, struct error *error)
{
	size_t length = 0;

	while (isalnum((unsigned char)prefix[length]) || prefix[length] == '_')
		length++;
	return (isalpha((unsigned char)*prefix) && !prefix[length] &&
		length <= MAX_PREFIX_LENGTH) ||
	       fail(error,
		    "--prefix must be a letter and up to %d more letters, digits or underscores",
		    MAX_PREFIX_LENGTH - 1);
}

static enum exit_status run(struct invocation *call)
{
	const char *prefix = "io";
	json_t *layout;

	if (!take_option(call, "--prefix", &prefix) || !expect_no_arguments(call) ||
	    !check_prefix(prefix, &call->error))
		return EXIT_USAGE;

	enum exit_status status = ask_daemon(call, "layout", &layout);

	if (status != EXIT_DONE)
		return status;
	if (call->json)
		print_json(layout, EXACT_DIGITS);
	else
		print_header(layout, prefix);
	json_decref(layout);
	return EXIT_DONE;
}

const struct command header_command = {
	.name = "header",
	.summary = "print a C header with a packed struct for each assembly",
	.run = run,
	.synopsis = "[--prefix NAME] [--json]",
	.help = "  --prefix NAME  what the names start with (io, as in struct io_input_100)\n"
		"  --json         the layout itself, for a generator of your own\n\n"
		"Example:\n"
		"  enipctl header --prefix conveyor > conveyor.h\n",
};
