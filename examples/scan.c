/* A scan locked to the PLC's outputs, by signal name: scan [SOCKET], with enipd -c motor.conf */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <enipd.h>

#define LONGEST_SCAN_NS 10000000

struct bit {
	struct enipd_signal signal;
	int64_t value;
};

/* Looked up in each scan, which is cheap, and right even if the daemon's signals change. */
static int find(struct enipd *enipd, const char *name, struct bit *bit)
{
	return enipd_signal_find(enipd, name, &bit->signal);
}

static int scan(struct enipd *enipd, struct bit *motor)
{
	unsigned char outputs[ENIPD_MAX_ASSEMBLY_SIZE], inputs[ENIPD_MAX_ASSEMBLY_SIZE];
	struct enipd_status status;
	struct bit start, stop;

	if (find(enipd, "start", &start) || find(enipd, "stop", &stop) ||
	    find(enipd, "motor", motor))
		return -ENOENT;

	enipd_wait(enipd, start.signal.assembly, LONGEST_SCAN_NS);

	int output_size =
		enipd_read(enipd, start.signal.assembly, outputs, sizeof(outputs), &status);
	int input_size = enipd_read(enipd, motor->signal.assembly, inputs, sizeof(inputs), NULL);

	if (output_size < 0 || input_size < 0 ||
	    enipd_get_int(&start.signal, 0, outputs, output_size, &start.value) ||
	    enipd_get_int(&stop.signal, 0, outputs, output_size, &stop.value))
		return -EINVAL;

	motor->value = (start.value || motor->value) && !stop.value && status.state == ENIPD_RUN;

	enipd_put_int(&motor->signal, 0, inputs, input_size, motor->value);
	return enipd_write(enipd, motor->signal.assembly, inputs, input_size);
}

int main(int argc, char **argv)
{
	struct enipd *enipd = enipd_open(argc > 1 ? argv[1] : NULL);
	struct bit motor = { 0 };
	int result = 0;

	if (!enipd) {
		perror("scan: cannot reach enipd");
		return EXIT_FAILURE;
	}
	while (result >= 0)
		result = scan(enipd, &motor);

	fprintf(stderr, "scan: signals start, stop and motor: %s\n", strerror(-result));
	enipd_close(enipd);
	return EXIT_FAILURE;
}
