#include "tools/enipscan/output.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

void print_bytes(struct reader bytes, size_t limit)
{
	for (size_t i = 0; bytes.left && i < limit; i++)
		printf("%s%02x", i ? " " : "", read_u8(&bytes));
	if (bytes.left)
		fputs(" ...", stdout);
}

json_t *bytes_to_json(struct reader bytes)
{
	char *text = allocate(2 * bytes.left + 1, 1);

	for (char *next = text; bytes.left; next += 2)
		sprintf(next, "%02x", read_u8(&bytes));

	json_t *string = json_string(text);

	free(text);
	return string;
}

static void print_with_digits(json_t *root, int digits)
{
	json_dumpf(root, stdout, JSON_REAL_PRECISION(digits));
	putchar('\n');
	json_decref(root);
}

void print_json(json_t *root)
{
	print_with_digits(root, DBL_DIG);
}

void print_exact_json(json_t *root)
{
	print_with_digits(root, DBL_DECIMAL_DIG);
}
