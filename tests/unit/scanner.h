/* A scanner's connections to the usual device of a rig. */
#pragma once

#include "device_rig.h"

#define ZERO_KEY "3404 0000 0000 0000 0000"
#define OWNER_PATH "2004 2497 2C96 2C64"
#define MONITOR_PATH "2004 2497 2C98 2C64"
#define LISTENER_PATH "2004 2497 2C99 2C64"
#define SECOND_OWNER_PATH "2004 2CA0 2C64"

/* Those of every request from io_request and explicit_request. */
#define RPI (10 * MS)
#define TIMEOUT (4 * RPI)

/* Requests that the device accepts. Each has a triad and a T->O ID of its own. */
struct forward_open io_request(enum point_type type, enum connection_type input_type);
struct forward_open owner_with_path(const char *path);
struct forward_open explicit_request(void);

struct reader forward_open_message(const struct forward_open *open);
struct reader forward_close_message(struct triad triad);

/* The scanner's record of one Forward_Open. */
struct opened {
	struct forward_open asked;
	struct session *session;
	uint32_t peer;
	struct cip_result result;
	struct forward_open_reply granted;
	struct cpf_sockaddrs sockaddrs;
	uint32_t sequence;
};

/* Checks the reply's form, whatever its status. The real-time thread has yet to hear of it. */
struct opened scanner_try(struct device_rig *rig, struct session *session,
			  struct forward_open open);
struct opened scanner_try_with(struct device_rig *rig, struct session *session,
			       struct forward_open open, struct cpf_sockaddrs sockaddrs);

/* These must succeed, and let the real-time thread act. */
struct opened scanner_open(struct device_rig *rig, struct session *session,
			   struct forward_open open);
void scanner_close(struct device_rig *rig, const struct opened *opened);

#define assert_refused(rig, open, extended_status) \
	assert_int_equal(scanner_try(rig, (rig)->plc, open).result.extended[0], extended_status)

/* One Class 1 packet of the size asked for: in run mode, every data byte AA. */
void scanner_feed(struct device_rig *rig, struct opened *opened);

/* Lets time pass while these connections get a packet every RPI. */
#define scanner_keep_alive(rig, duration_ns, ...) \
	scanner_keep_all_alive(rig, duration_ns, (struct opened *[]){ __VA_ARGS__, NULL })
void scanner_keep_all_alive(struct device_rig *rig, int64_t duration_ns, struct opened *const *all);

struct encap_reply scanner_send_connected(struct device_rig *rig, const struct opened *opened,
					  uint16_t count, struct reader request);

bool is_open(struct device_rig *rig, const struct opened *opened);
