#include "wire/forward_open.h"

/* The time that routers may take over a request: 5 ticks of 2^10 ms. A target ignores it. */
enum {
	TICK_EXPONENT = 10,
	TICKS = 5,
	ROUTER_TIME_SIZE = 2
};

static void write_router_time(struct writer *w)
{
	write_u8(w, TICK_EXPONENT);
	write_u8(w, TICKS);
}

static void read_triad(struct reader *r, struct triad *triad)
{
	triad->connection_serial = read_le16(r);
	triad->vendor_id = read_le16(r);
	triad->originator_serial = read_le32(r);
}

static void write_triad(struct writer *w, struct triad triad)
{
	write_le16(w, triad.connection_serial);
	write_le16(w, triad.vendor_id);
	write_le32(w, triad.originator_serial);
}

static void read_direction(struct reader *r, bool large, struct direction *direction)
{
	direction->rpi_us = read_le32(r);

	uint32_t parameters = read_le(r, large ? 4 : 2);
	uint16_t flags = large ? parameters >> 16 : parameters;

	direction->redundant_owner = flags >> 15;
	direction->type = flags >> 13 & 3;
	direction->priority = flags >> 10 & 3;
	direction->variable = flags >> 9 & 1;
	direction->size = parameters & (large ? UINT16_MAX : FORWARD_OPEN_MAX_SIZE);
}

uint32_t direction_parameters(const struct direction *direction, bool large)
{
	uint32_t flags = direction->redundant_owner << 15 | direction->type << 13 |
			 direction->priority << 10 | direction->variable << 9;

	return (large ? flags << 16 : flags) | direction->size;
}

static void write_direction(struct writer *w, bool large, const struct direction *direction)
{
	w->failed |= !large && direction->size > FORWARD_OPEN_MAX_SIZE;
	write_le32(w, direction->rpi_us);
	write_le(w, direction_parameters(direction, large), large ? 4 : 2);
}

static void write_path_size(struct writer *w, struct reader path)
{
	w->failed |= path.left % 2 || path.left / 2 > UINT8_MAX;
	write_u8(w, path.left / 2);
}

enum cip_status forward_open_read(struct reader *r, bool large, struct forward_open *open)
{
	open->large = large;
	read_bytes(r, ROUTER_TIME_SIZE);
	open->output.connection_id = read_le32(r);
	open->input.connection_id = read_le32(r);
	read_triad(r, &open->triad);
	open->multiplier = read_u8(r);
	read_bytes(r, 3); /* reserved */
	read_direction(r, large, &open->output);
	read_direction(r, large, &open->input);

	uint8_t transport = read_u8(r);

	open->server = transport >> 7;
	open->trigger = transport >> 4 & 7;
	open->transport_class = transport & 0x0f;
	open->path = read_part(r, 2 * read_u8(r));
	return status_of_length(r);
}

void forward_open_write(struct writer *w, const struct forward_open *open)
{
	write_router_time(w);
	write_le32(w, open->output.connection_id);
	write_le32(w, open->input.connection_id);
	write_triad(w, open->triad);
	write_u8(w, open->multiplier);
	write_zeros(w, 3);
	write_direction(w, open->large, &open->output);
	write_direction(w, open->large, &open->input);
	write_u8(w, open->server << 7 | open->trigger << 4 | open->transport_class);
	write_path_size(w, open->path);
	write_bytes(w, open->path.next, open->path.left);
}

bool forward_open_reply_read(struct reader *r, struct forward_open_reply *reply)
{
	reply->output_id = read_le32(r);
	reply->input_id = read_le32(r);
	read_triad(r, &reply->triad);
	reply->output_api_us = read_le32(r);
	reply->input_api_us = read_le32(r);
	return !r->failed;
}

void forward_open_reply_write(struct writer *w, const struct forward_open_reply *reply)
{
	write_le32(w, reply->output_id);
	write_le32(w, reply->input_id);
	write_triad(w, reply->triad);
	write_le32(w, reply->output_api_us);
	write_le32(w, reply->input_api_us);
	write_zeros(w, 2); /* no application reply */
}

/* A path with its size in words and a reserved byte in front. */
static struct reader read_sized_path(struct reader *r)
{
	uint8_t words = read_u8(r);

	read_u8(r);
	return read_part(r, 2 * words);
}

enum cip_status forward_close_read(struct reader *r, struct triad *triad)
{
	read_bytes(r, ROUTER_TIME_SIZE);
	read_triad(r, triad);
	read_sized_path(r);
	return status_of_length(r);
}

void forward_close_write(struct writer *w, struct triad triad, struct reader path)
{
	write_router_time(w);
	write_triad(w, triad);
	write_path_size(w, path);
	write_u8(w, 0);
	write_bytes(w, path.next, path.left);
}

void triad_reply_write(struct writer *w, struct triad triad)
{
	write_triad(w, triad);
	write_zeros(w, 2);
}

enum cip_status unconnected_send_read(struct reader *r, struct reader *request,
				      struct reader *route)
{
	read_bytes(r, ROUTER_TIME_SIZE);
	*request = read_part(r, read_le16(r));
	read_bytes(r, request->left % 2);
	/* Some clients leave an empty route out altogether. */
	*route = r->left ? read_sized_path(r) : *r;
	return status_of_length(r);
}

void rpi_proposals_put(struct cip_result *result, struct rpi_proposal output,
		       struct rpi_proposal input)
{
	result->extended[1] = output.advice | input.advice << 8;
	result->extended[2] = output.rpi_us;
	result->extended[3] = output.rpi_us >> 16;
	result->extended[4] = input.rpi_us;
	result->extended[5] = input.rpi_us >> 16;
	result->extended_count = 6;
}

bool rpi_proposals_get(const struct cip_result *result, struct rpi_proposal *output,
		       struct rpi_proposal *input)
{
	const uint16_t *words = result->extended;

	*output = (struct rpi_proposal){ words[1] & 0xff, words[2] | (uint32_t)words[3] << 16 };
	*input = (struct rpi_proposal){ words[1] >> 8, words[4] | (uint32_t)words[5] << 16 };
	return result->extended_count == 6;
}
