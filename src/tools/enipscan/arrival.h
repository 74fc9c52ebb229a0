/* Brings one socket's receive timestamps from the wall clock, which can step, to our own. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts as all zeros. */
struct arrival_clock {
	int64_t wall_offset_ns;
	bool stepped; /* so the packets that wait may be stamped by either wall time */
};

int64_t arrival_time(struct arrival_clock *clock, int64_t wall_stamp_ns);

void arrival_note_empty_socket(struct arrival_clock *clock);
