/* The answers to enipctl's requests on the control socket. */
#pragma once

/*
 * context is the struct daemon. A request is a name and, after a space, maybe a JSON array of
 * strings. The answer is JSON, with the member "error" if it is refused.
 */
char *report_answer(void *context, const char *request);
