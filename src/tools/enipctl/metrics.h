/* The daemon's state in Prometheus's text format. */
#pragma once

#include "tools/enipctl/command.h"

/* From the answers to "status" and "connections". Without them, only that enipd is down. */
void metrics_write(FILE *out, const json_t *status, const json_t *connections);
