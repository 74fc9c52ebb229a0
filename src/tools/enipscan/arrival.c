#include "tools/enipscan/arrival.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/util.h"

static const int64_t smallest_step_ns = 10 * NS_PER_US;

/* The offset moves only when a reading refutes it, so that slow readings add no jitter. */
static int64_t follow_wall_clock(struct arrival_clock *clock)
{
	int64_t before_ns = clock_now();
	int64_t wall_ns = clock_read(CLOCK_REALTIME);
	int64_t after_ns = clock_now();
	int64_t old_ns = clock->wall_offset_ns;

	clock->wall_offset_ns = MIN(MAX(old_ns, wall_ns - after_ns), wall_ns - before_ns);
	clock->stepped |= old_ns && llabs(clock->wall_offset_ns - old_ns) >= smallest_step_ns;
	return after_ns;
}

int64_t arrival_time(struct arrival_clock *clock, int64_t wall_stamp_ns)
{
	int64_t now_ns = follow_wall_clock(clock);

	return clock->stepped ? now_ns : wall_stamp_ns - clock->wall_offset_ns;
}

void arrival_note_empty_socket(struct arrival_clock *clock)
{
	clock->stepped = false;
}
