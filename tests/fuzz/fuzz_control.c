/* Lines on the control socket, both as enipctl's requests and as an attached application's. */
#include <jansson.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/daemon.h"
#include "daemon/report/report.h"
#include "subject.h"

#define COULD_NOT_ENCODE "{\"error\":\"enipd is out of memory\"}"

static void assert_answers_in_json(struct daemon *daemon, const char *line)
{
	char *text = report_answer(daemon, line);
	json_t *answer = json_loads(text, 0, NULL);

	assert_that(json_is_object(answer) && strcmp(text, COULD_NOT_ENCODE) != 0,
		    "the answer is %s", text);
	json_decref(answer);
	free(text);
}

void fuzz_one(struct reader input)
{
	char *lines = strndup((const char *)input.next, input.left), *rest = lines;
	int descriptors[ATTACH_DESCRIPTORS];
	struct device_rig rig;

	subject_start(&rig, subject_config(0), NULL);
	scanner_open(&rig, rig.plc, io_request(POINT_OWNER, TYPE_MULTICAST));

	int handle = image_attach(rig.image, descriptors);
	struct daemon daemon = { .config = rig.config,
				 .io_path = &(struct io_path){ 0 },
				 .image = rig.image,
				 .rt = rig.rt,
				 .device = rig.device };

	assert_true(handle >= 0);
	close(descriptors[ATTACH_INPUT_MEMORY]);
	for (int i = 0; rest && i < 8; i++) {
		const char *line = strsep(&rest, "\n");

		if (!image_obey(rig.image, handle, line, rig.now))
			assert_answers_in_json(&daemon, line);
	}
	image_detach(rig.image, handle);
	subject_stop(&rig);
	free(lines);
}

void make_seeds(void)
{
	static const char *const requests[] = {
		"status\nconnections",
		"eds\nmodule\nlayout\nfirst-values",
		"get-from [\"150\"]\nlayout [\"200\"]",
		"get [\"speed\",\"gains[1]\",\"100\"]",
		"set [\"gains\",\"1, -2,0x3,4\",\"total\",\"1.5e3\"]\nget",
		"set [\"lamps[2]\",\"true\"]\nset [\"100\",\"01 02 03 04\"]",
		REQUEST_WATCH " 150\n" REQUEST_FAULTS " 1 3\nstatus",
		REQUEST_WRITE " 200 68 60 ffffffffffffff7f\nget [\"total\"]",
	};

	FOR_EACH(request, requests)
		save_seed(text_bytes(*request));
}
