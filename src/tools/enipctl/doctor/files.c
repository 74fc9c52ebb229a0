/* Reading /proc and /sys. */
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "tools/enipctl/doctor/doctor.h"

struct line host_path(const struct doctor *doctor, const char *format, ...)
{
	struct line path;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(path.text, sizeof(path.text), format, arguments);
	va_end(arguments);
	return line_of("%s%s", doctor->root, path.text);
}

struct line read_field(const char *directory, const char *name, const char *key)
{
	FILE *file = fopen(name ? line_of("%s/%s", directory, name).text : directory, "re");
	bool found = false;
	struct line line;

	while (file && !found && fgets(line.text, sizeof(line.text), file))
		found = !strncmp(line.text, key, strlen(key));
	if (file)
		fclose(file);

	const char *value = found ? line.text + strlen(key) : "";

	value += strspn(value, " \t");
	return line_of("%.*s", (int)strcspn(value, "\n"), value);
}

struct line read_line(const char *path, const char *name)
{
	return read_field(path, name, "");
}

bool exists(const char *path)
{
	return !access(path, F_OK);
}

glob_t list_directory(const char *directory, const char *pattern)
{
	struct line escaped = { "" };
	glob_t found = { 0 };

	for (size_t length = 0; *directory && length + 2 < sizeof(escaped.text); directory++) {
		if (strchr("*?[\\", *directory))
			escaped.text[length++] = '\\';
		escaped.text[length++] = *directory;
	}
	glob(line_of("%s/%s", escaped.text, pattern).text, 0, NULL, &found);
	return found;
}

struct line format_cpus(const cpu_set_t *cpus)
{
	struct line list = { "" };

	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		int first = cpu;

		if (!CPU_ISSET(cpu, cpus))
			continue;
		while (cpu + 1 < CPU_SETSIZE && CPU_ISSET(cpu + 1, cpus))
			cpu++;
		list = line_of("%s%s%d", list.text, *list.text ? "," : "", first);
		if (cpu > first)
			list = line_of("%s-%d", list.text, cpu);
	}
	return list;
}
