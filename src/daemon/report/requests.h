/*
 * One function for each request. arguments is an array of strings, or NULL.
 *
 * They run on the thread that serves the scanners, so a long answer comes in pages, each of whole
 * assemblies. "next" is then the request for the rest, whose entries take the places of the nulls
 * in this answer's array, or else follow it.
 */
#pragma once

#include "daemon/daemon.h"
#include "daemon/report/fields.h"

enum {
	PAGE_VALUES = 2000 /* a page ends with the assembly that reaches this */
};

typedef json_t *request_handler(struct daemon *daemon, const json_t *arguments, int64_t now);

request_handler report_status, report_connections;
request_handler report_eds, report_module, report_layout;
request_handler report_values, report_values_from, report_first_values, change_values;

json_t *report_refusal(const struct error *error);

/* Where a page starts in config->assemblies: at the number in the arguments, if there is one. */
size_t page_start(const struct config *config, const json_t *arguments);

/* Names the request that goes on at this place in config->assemblies, unless that is the end. */
void put_next_page(json_t *answer, const char *request, const struct config *config, size_t place);

/* Its two numbers, direction and size. */
json_t *describe_assembly(const struct assembly_config *assembly);
