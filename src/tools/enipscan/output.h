/* Bytes and JSON on standard output. */
#pragma once

#include <jansson.h>

#include "wire/bytes.h"

/* As "01 ff", with "..." for what lies beyond the limit. No newline follows. */
void print_bytes(struct reader bytes, size_t limit);

/* As "01ff". */
json_t *bytes_to_json(struct reader bytes);

/* Prints one line and releases root. */
void print_json(json_t *root);

/* The same with all the digits of an LREAL, at the price of 0.1 as 0.10000000000000001. */
void print_exact_json(json_t *root);
