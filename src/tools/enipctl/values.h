/* The daemon's answer to "get", in words. */
#pragma once

#include "tools/enipctl/command.h"

void print_values(const json_t *answer);
