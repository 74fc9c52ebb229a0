/* One function for each request. arguments is an array of strings, or NULL. */
#pragma once

#include "daemon/daemon.h"
#include "daemon/report/fields.h"

typedef json_t *request_handler(struct daemon *daemon, const json_t *arguments, int64_t now);

request_handler report_status, report_connections;
request_handler report_eds, report_module, report_layout;
request_handler report_values, report_first_values, change_values;

json_t *report_refusal(const struct error *error);

/* Its two numbers, direction and size. */
json_t *describe_assembly(const struct assembly_config *assembly);
