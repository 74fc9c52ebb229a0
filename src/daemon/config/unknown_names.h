/* What the writer of an unknown section or key may have meant. Both functions return false. */
#pragma once

#include "daemon/config/schema.h"

bool explain_unknown_section(const char *name, struct error *error);
bool explain_unknown_key(const struct section *section, const char *name, struct error *error);
