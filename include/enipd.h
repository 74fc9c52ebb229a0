/*
 * libenipd: exchange cyclic data with a PLC through the enipd daemon.
 *
 * Directions are the PLC's. You read output assemblies and write input assemblies.
 * Negative results are -errno. Times are nanoseconds on CLOCK_MONOTONIC.
 *
 * A handle belongs to one thread at a time and does not survive fork(); open one per thread.
 * It outlives the daemon: while that is away, reads give the safe state, and when it is back the
 * handle attaches again by itself.
 */
#ifndef ENIPD_H
#define ENIPD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ENIPD_DEFAULT_SOCKET "/run/enipd/enipd.sock"

/* No assembly is larger. */
#define ENIPD_MAX_ASSEMBLY_SIZE 1452

/* Only in ENIPD_RUN is the data live. Treat a value that you do not know as not running. */
enum enipd_state {
	ENIPD_NOT_CONNECTED = 0, /* the data is the safe state for loss */
	ENIPD_RUN = 1,
	ENIPD_IDLE = 2,	       /* the PLC is in program mode; the safe state for idle */
	ENIPD_TIMED_OUT = 3,   /* the PLC fell silent; the safe state for loss */
	ENIPD_DAEMON_GONE = 4, /* enipd stopped or hangs; the safe state for loss */
	ENIPD_EXPLICIT = 5,    /* set by a single message, with no connection behind it */
};

struct enipd_status {
	int32_t state;	    /* an enum enipd_state */
	uint32_t size;	    /* the bytes that the sender supplied; any others are zero */
	int64_t arrival_ns; /* of the last new data; 0 if there has been none */
	uint64_t updates;   /* rises by one with each new data */
	uint64_t reserved[5];
};

struct enipd;

/*
 * A NULL path means $ENIPD_SOCKET, or else ENIPD_DEFAULT_SOCKET. On a NULL result see errno:
 * ENOENT or ECONNREFUSED if enipd is not running, EACCES if you may not use its socket, EUSERS
 * if it has no room for another handle, EPROTO if it is of another release than this library.
 */
struct enipd *enipd_open(const char *socket_path);

void enipd_close(struct enipd *enipd);

/*
 * Copies one whole version of an assembly and returns its size. status may be NULL.
 * Never blocks, allocates or enters the kernel.
 *
 * -ENOENT: no such assembly. -EMSGSIZE: size is less than the assembly's.
 */
int enipd_read(struct enipd *enipd, unsigned assembly, void *data, size_t size,
	       struct enipd_status *status);

/*
 * Replaces an input assembly as a whole and returns its size. Never blocks or allocates. It
 * enters the kernel only to claim the assembly, the first time, and to wake a change-of-state
 * connection. The claim ends with the handle or the process.
 *
 * -ENOENT: no such assembly. -EPERM: not an input. -EMSGSIZE: size is not the assembly's.
 * -EBUSY: another handle has claimed it.
 */
int enipd_write(struct enipd *enipd, unsigned assembly, const void *data, size_t size);

/*
 * Returns 0 once an output or configuration assembly has new data or another state than this
 * handle last read or waited for. A negative timeout means none.
 *
 * -ETIMEDOUT. -EINTR: a signal handler ran. -ENOENT: no such assembly. -EPERM: it is an input.
 */
int enipd_wait(struct enipd *enipd, unsigned assembly, int64_t timeout_ns);

#ifdef __cplusplus
}
#endif

#endif
