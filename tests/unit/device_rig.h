/* A whole device without sockets or threads, spoken to by encapsulation messages. */
#pragma once

#include "application.h"
#include "captured_log.h"
#include "check.h"
#include "daemon/device.h"
#include "mock_port.h"
#include "wire/cpf.h"

/* Starts with the device that device_rig.c describes, and one registered session from PLC. */
#define DEVICE_TEST(test) cmocka_unit_test_setup_teardown(test, device_set_up, device_tear_down)

#define DEVICE_ADDRESS 0xc0a8010aU /* 192.168.1.10/24 */
#define PLC 0xc0a80114U
#define HMI 0xc0a80115U
#define FAR_AWAY 0x0a000001U

struct device_rig {
	int64_t now, next_tick_ns;
	struct config *config;
	struct image *image;
	struct application *application;
	struct host host;
	enum next_hop next_hop; /* what the host answers */
	struct mock_port *port;
	struct rt *rt;
	struct device *device;
	struct session *plc;
};

int device_set_up(void **state);
int device_tear_down(void **state);

/* A rig without an application. The configuration stays the caller's. */
void rig_build(struct device_rig *rig, struct config *config);
/* The same with stored settings, and so with replies that wait until a Set is stored. */
void rig_build_with(struct device_rig *rig, struct config *config, const struct settings *stored);
void rig_take_apart(struct device_rig *rig);

/* Builds the device anew: from text, or the usual one if that is NULL, with --set options. */
#define rig_restart(rig, ...) rig_restart_from(rig, NULL, (char *[]){ __VA_ARGS__, NULL })
void rig_restart_from(struct device_rig *rig, const char *text, char *const *overrides);

/* Runs both threads' work, never late. */
void rig_run_for(struct device_rig *rig, int64_t duration_ns);

/* A TCP connection, without and with a session. */
struct session *rig_connect(struct device_rig *rig, uint32_t peer);
struct session *rig_register(struct device_rig *rig, uint32_t peer);

/* Gives the session bytes, of which it leaves the unserved in stream. Returns all it wrote. */
struct reader rig_receive(struct device_rig *rig, struct session *session, struct reader *stream);

/* The header's length is filled in. */
struct reader encap_message(struct encap_header header, struct reader data);
struct reader send_data_message(const struct session *session, const struct cpf_message *message);

struct encap_reply {
	bool present;
	struct encap_header header;
	struct reader data;
};

/* Sends one whole message. Any reply must be one whole message that echoes what it has to. */
struct encap_reply rig_send(struct device_rig *rig, struct session *session, struct reader message);

struct answer {
	struct cpf_message items; /* its data is the whole Message Router reply */
	struct cip_reply reply;
};

/* The reply must be a well-formed SendRRData or SendUnitData. */
struct answer answer_of(struct encap_reply reply);

/* An unconnected Message Router request. */
struct answer rig_ask(struct device_rig *rig, struct session *session, struct reader request);

#define assert_answer(rig, request_hex, reply_hex) \
	assert_bytes(rig_ask(rig, (rig)->plc, hex("%s", request_hex)).items.data, reply_hex)

/* Get_Attribute_Single of a number, which must succeed. */
uint64_t rig_get(struct device_rig *rig, uint32_t class_id, uint32_t instance, uint32_t attribute);

/* What an application reads, once the real-time thread has caught up. */
void rig_expect_assembly(struct device_rig *rig, uint32_t instance, enum enipd_state state,
			 const char *data);

const char *rig_last_incident(const struct device_rig *rig);
