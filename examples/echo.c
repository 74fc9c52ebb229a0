/* Copies the PLC's outputs back to its inputs: echo [SOCKET [OUTPUT INPUT]] */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <enipd.h>

int main(int argc, char **argv)
{
	unsigned output = argc > 3 ? strtoul(argv[2], NULL, 0) : 150;
	unsigned input = argc > 3 ? strtoul(argv[3], NULL, 0) : 100;
	struct enipd *enipd = enipd_open(argc > 1 ? argv[1] : NULL);
	unsigned char data[ENIPD_MAX_ASSEMBLY_SIZE];
	int input_size, result;

	if (!enipd) {
		perror("echo: cannot reach enipd");
		return EXIT_FAILURE;
	}

	result = input_size = enipd_read(enipd, input, data, sizeof(data), NULL);
	while (result >= 0) {
		memset(data, 0, sizeof(data));
		/* Unless the PLC is running, this gives the safe state. */
		result = enipd_read(enipd, output, data, sizeof(data), NULL);
		if (result >= 0)
			result = enipd_write(enipd, input, data, input_size);
		if (result >= 0)
			result = enipd_wait(enipd, output, -1);
	}

	fprintf(stderr, "echo: assemblies %u and %u: %s\n", output, input, strerror(-result));
	enipd_close(enipd);
	return EXIT_FAILURE;
}
