/* Message Router requests and replies. */
#pragma once

#include "wire/cip.h"
#include "wire/epath.h"

enum {
	CIP_MAX_EXTENDED = 6,
	CIP_REPLY_HEADER_SIZE = 4
};

struct cip_path {
	uint32_t class_id;
	uint32_t instance; /* 0 is the class itself */
	uint32_t attribute, member;
	bool has_attribute, has_member, has_key;
	struct electronic_key key;
};

struct cip_request {
	uint8_t service;
	struct cip_path path;
	struct reader data;
};

struct cip_result {
	uint8_t status;
	uint8_t extended_count;
	uint16_t extended[CIP_MAX_EXTENDED];
};

struct cip_reply {
	uint8_t service; /* of the request */
	struct cip_result result;
	struct reader data;
};

/* Returns CIP_OK, or what is wrong with the path. The service is filled in either way. */
enum cip_status cip_request_read(struct reader message, struct cip_request *request);

/* Whether the request's data has been read exactly to its end. */
static inline enum cip_status status_of_length(const struct reader *data)
{
	if (data->failed)
		return CIP_TOO_LITTLE_DATA;
	return data->left ? CIP_TOO_MUCH_DATA : CIP_OK;
}

/* Writes the service and the path; the request's data follows. */
void cip_request_begin(struct writer *w, uint8_t service, const struct cip_path *path);

/* Extended status words beyond CIP_MAX_EXTENDED are skipped. */
bool cip_reply_read(struct reader message, struct cip_reply *reply);

/* Writes the service and the status; the reply's data follows. */
void cip_reply_begin(struct writer *w, uint8_t service, const struct cip_result *result);
