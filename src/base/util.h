/* Small macros that C lacks. */
#pragma once

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* Links the file at path into the program as the bytes from name to name_end, then a zero. */
#define EMBED_FILE(name, path)                                                              \
	__asm__(".pushsection .rodata\n.balign 8\n" #name ":\n.incbin \"" path "\"\n" #name \
		"_end:\n.byte 0\n.popsection");                                             \
	extern const char name[] __attribute__((visibility("hidden"))), /* NOLINT */        \
		name##_end[] __attribute__((visibility("hidden")))

static inline size_t round_up_to_power_of_two(size_t value)
{
	size_t power = 1;

	while (power < value)
		power *= 2;
	return power;
}
