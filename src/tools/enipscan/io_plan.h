/* What the user asks of an I/O connection, and the Forward_Open that follows from it. */
#pragma once

#include "tools/enipscan/command.h"
#include "tools/enipscan/connection.h"
#include "wire/io_packet.h"

enum {
	MAX_CONFIG_SIZE = 2 * UINT8_MAX
};

enum io_role {
	ROLE_OWNER,
	ROLE_INPUT_ONLY,
	ROLE_LISTEN_ONLY
};

struct io_side {
	const char *name; /* "input" or "output", as in the names of the options */
	int64_t instance; /* or OPTION_NONE */
	int64_t size;	  /* of the data alone; OPTION_UNSET until the device has been asked */
	int64_t rpi_ns;
	struct io_format format;
};

/* The numbers are as wide as the option parser wants them. */
struct io_plan {
	int64_t role, priority, trigger, transport_class, multiplier;
	struct io_side input, output;
	bool multicast, variable, large, null;
	int64_t inhibit_ns, port; /* or OPTION_UNSET */
	bool has_key;
	struct electronic_key key;

	int64_t config_instance; /* or OPTION_NONE */
	uint8_t config[MAX_CONFIG_SIZE];
	size_t config_size;

	uint8_t data[IO_MAX_CONNECTION_SIZE];
	size_t data_size; /* as given; zeros follow */
	bool count, no_close, quiet;
	int64_t idle_after_ns, duration_ns; /* or TIME_NEVER */
};

static inline bool side_is_used(const struct io_side *side)
{
	return side->instance != OPTION_NONE;
}

/* The size that a Forward_Open names. */
static inline unsigned side_connection_size(const struct io_side *side)
{
	return side->size + io_format_overhead(side->format);
}

/* Reads the command line of the io command. */
bool io_plan_parse(struct io_plan *plan, struct invocation *call);

/* Checks the sizes that are known so far. */
bool io_plan_check_sizes(const struct io_plan *plan, struct failure *failure);

/* Asks the device for the sizes that the user left out. */
bool io_plan_learn_sizes(struct io_plan *plan, struct session *session, struct failure *failure);

/* The request refers to the plan's configuration data. */
struct connection_request io_plan_request(const struct io_plan *plan);

/* Adds to a refusal of that request the options that would set it right. Returns false. */
bool io_plan_advise(const struct io_plan *plan, struct failure *failure);
