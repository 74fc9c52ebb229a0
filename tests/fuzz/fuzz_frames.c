/* Raw frames, each after its length, to a device with an owner and an input-only connection. */
#include "subject.h"

static void start(struct device_rig *rig, struct opened opened[2])
{
	subject_start(rig, subject_config(0), NULL);
	opened[0] = scanner_open(rig, rig->plc, io_request(POINT_OWNER, TYPE_UNICAST));
	opened[1] = scanner_open(rig, rig->plc, io_request(POINT_INPUT_ONLY, TYPE_UNICAST));
}

void fuzz_one(struct reader input)
{
	struct device_rig rig;
	struct opened opened[2];
	uint64_t delivered = 0;

	start(&rig, opened);
	while (input.left) {
		struct reader frame = read_part(&input, read_u8(&input));
		struct udp_datagram datagram;

		if (input.failed)
			break;
		frame = first_bytes(frame, frame.left);
		/* Few changes get past the checksums, so what is no frame serves as a payload. */
		if (udp_frame_read(frame, delivered % 2, &datagram))
			mock_port_deliver(rig.port, datagram.source.address, datagram.payload);
		else
			mock_port_deliver(rig.port, PLC, frame);
		delivered++;
		rig_run_for(&rig, MS);
	}

	struct rt_totals totals = rt_totals(rig.rt);

	assert_int_equal(totals.received + totals.rejected, delivered);
	subject_stop(&rig);
}

static void append(struct writer *seed, struct reader bytes)
{
	write_u8(seed, bytes.left);
	write_bytes(seed, bytes.next, bytes.left);
}

static struct reader frame_around(struct reader payload, bool tagged)
{
	struct udp_route route = {
		{ PLC, IO_PORT }, { DEVICE_ADDRESS, IO_PORT }, .ttl = 1, .tagged = tagged
	};
	struct udp_template template;
	uint8_t frame[UINT8_MAX];

	udp_template_build(&template, &route, payload.left);
	memcpy(frame + template.size, payload.next, payload.left);
	return exact_copy(frame, udp_frame_finish(frame, &template));
}

void make_seeds(void)
{
	struct device_rig rig;
	struct opened opened[2];

	start(&rig, opened);
	FOR_EACH(connection, opened) {
		struct writer seed = new_writer(4 * UINT8_MAX);

		for (int form = 0; form < 3; form++) {
			scanner_feed(&rig, connection);

			struct reader payload = rig.port->inbox[rig.port->inbox_count - 1].payload;

			append(&seed, form ? frame_around(payload, form == 2) : payload);
		}
		save_seed(reader_of_written(&seed));
	}
	subject_stop(&rig);
}
