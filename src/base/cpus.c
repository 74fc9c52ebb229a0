#include "base/cpus.h"

#include <ctype.h>
#include <stdlib.h>

cpu_set_t parse_cpus(const char *text)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	for (char *end; isdigit((unsigned char)*text); text = end + (*end == ',')) {
		long first = strtol(text, &end, 10);
		long last = *end == '-' ? strtol(end + 1, &end, 10) : first;

		for (long cpu = first; cpu <= last && cpu < CPU_SETSIZE; cpu++)
			CPU_SET(cpu, &cpus);
	}
	return cpus;
}
