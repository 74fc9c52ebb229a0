/*
 * libenipd: exchange cyclic data with a PLC through the enipd daemon.
 *
 * Directions are the PLC's. You read output assemblies and write input assemblies.
 * Negative results are -errno. Times are nanoseconds on CLOCK_MONOTONIC.
 *
 * A handle belongs to one thread at a time and does not survive fork(); open one per thread.
 * It outlives the daemon: while that is away, reads give the safe state, and when it is back the
 * handle attaches again by itself.
 *
 * Structs keep their size in every release: new members take the place of reserved ones, which
 * read as zero until then.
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
 * A NULL path means $ENIPD_SOCKET, or else ENIPD_DEFAULT_SOCKET if that is served, or else the
 * socket of the only running enipd@INTERFACE service. The handle stays with that choice.
 *
 * On a NULL result see errno: ENOTUNIQ if there are several such services to choose from,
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
 * A shared assembly needs no claim. Each write to one enters the kernel, as a message to the
 * daemon, and shows in reads a moment later.
 *
 * -ENOENT: no such assembly. -EPERM: neither an input nor shared. -EMSGSIZE: size is not the
 * assembly's. -EBUSY: another handle has claimed it. Only if shared, and then nothing is written:
 * -EAGAIN: the daemon is behind with earlier writes. -ENOTCONN: it is gone.
 */
int enipd_write(struct enipd *enipd, unsigned assembly, const void *data, size_t size);

/*
 * As enipd_write, and data is still the whole assembly, but only these bits are taken from it.
 * The others stay as they are, even if the PLC changes them meanwhile. Bit 0 is the lowest of the
 * first byte. -ERANGE: the bits pass the end.
 */
int enipd_write_bits(struct enipd *enipd, unsigned assembly, const void *data, size_t size,
		     unsigned bit_offset, unsigned bit_count);

/*
 * Returns 0 once an assembly has new data or another state than this handle last read or waited
 * for. A negative timeout means none.
 *
 * -ETIMEDOUT. -EINTR: a signal handler ran. -ENOENT: no such assembly. -EPERM: it is an input.
 */
int enipd_wait(struct enipd *enipd, unsigned assembly, int64_t timeout_ns);

/* Assemblies and signals. Nothing here blocks, allocates or enters the kernel. */

enum enipd_direction {
	ENIPD_INPUT = 0,  /* you write it */
	ENIPD_OUTPUT = 1, /* the PLC writes it, cyclically */
	ENIPD_CONFIG = 2, /* the PLC writes it when it connects */
	ENIPD_SHARED = 3, /* you and the PLC's explicit messages both write it */
};

/* The values are CIP's type codes. */
enum enipd_type {
	ENIPD_BOOL = 0xc1,
	ENIPD_SINT = 0xc2,
	ENIPD_INT = 0xc3,
	ENIPD_DINT = 0xc4,
	ENIPD_LINT = 0xc5,
	ENIPD_USINT = 0xc6,
	ENIPD_UINT = 0xc7,
	ENIPD_UDINT = 0xc8,
	ENIPD_ULINT = 0xc9,
	ENIPD_REAL = 0xca,
	ENIPD_LREAL = 0xcb,
	ENIPD_BYTE = 0xd1,
	ENIPD_WORD = 0xd2,
	ENIPD_DWORD = 0xd3,
	ENIPD_LWORD = 0xd4,
};

struct enipd_assembly {
	uint32_t instance;
	int32_t direction; /* an enum enipd_direction */
	uint32_t size;
	uint32_t reserved[13];
};

struct enipd_signal {
	char name[64];
	char units[48]; /* UTF-8; may be empty */
	uint32_t assembly;
	int32_t direction;   /* the assembly's */
	int32_t type;	     /* an enum enipd_type */
	uint32_t count;	     /* of elements; more than 1 is an array */
	uint32_t bit_offset; /* within the assembly */
	uint32_t bit_count;  /* of all elements together */
	uint64_t reserved[7];
};

/* Index 0 and up, by instance and then by offset. They return 0, or -ENOENT after the last. */
int enipd_assembly_at(struct enipd *enipd, unsigned index, struct enipd_assembly *assembly);
int enipd_signal_at(struct enipd *enipd, unsigned index, struct enipd_signal *signal);

/* Letter case does not count. Returns 0 or -ENOENT. Look again after ENIPD_EVENT_ATTACHED. */
int enipd_signal_find(struct enipd *enipd, const char *name, struct enipd_signal *signal);

/*
 * One element of a signal, in your copy of its assembly. They return 0. The real functions are
 * for REAL and LREAL, the int functions for all other types. ULINT and LWORD pass as their bits:
 * cast them to and from uint64_t.
 *
 * -EINVAL: the wrong function for the type, or no such element. -EMSGSIZE: the element passes
 * size. -ERANGE: the type cannot hold the value.
 */
int enipd_get_int(const struct enipd_signal *signal, unsigned element, const void *data,
		  size_t size, int64_t *value);
int enipd_get_real(const struct enipd_signal *signal, unsigned element, const void *data,
		   size_t size, double *value);
int enipd_put_int(const struct enipd_signal *signal, unsigned element, void *data, size_t size,
		  int64_t value);
int enipd_put_real(const struct enipd_signal *signal, unsigned element, void *data, size_t size,
		   double value);

/* Events. Pass over a type that you do not know. */

enum enipd_event_type {
	ENIPD_EVENT_DATA = 1,	  /* enipd_wait would have returned for a watched assembly */
	ENIPD_EVENT_CONFIG = 2,	  /* a configuration assembly has its first data, or new data */
	ENIPD_EVENT_RESET = 3,	  /* a scanner has reset the device */
	ENIPD_EVENT_DETACHED = 4, /* the daemon has ended, or is replacing its assemblies */
	ENIPD_EVENT_ATTACHED = 5, /* it is back, perhaps with other assemblies and signals */
};

struct enipd_event {
	int32_t type;	     /* an enum enipd_event_type */
	uint32_t assembly;   /* of DATA and CONFIG */
	uint32_t reset_type; /* of RESET, as the scanner gave it: 0 is a power cycle */
	uint32_t reserved[13];
};

/* Asks for ENIPD_EVENT_DATA. Returns 0. -ENOENT: no such assembly. -EPERM: it is an input. */
int enipd_watch(struct enipd *enipd, unsigned assembly);

/*
 * Returns 0 with the next event, or -EAGAIN if there is none. Never blocks or allocates, and
 * enters the kernel only on a handle whose descriptor was asked for.
 */
int enipd_next_event(struct enipd *enipd, struct enipd_event *event);

/*
 * A descriptor for poll, select or epoll, the same for the life of the handle. Whenever it is
 * readable, call enipd_next_event until that gives -EAGAIN. Do not read or close it.
 */
int enipd_descriptor(struct enipd *enipd);

/* Faults, as scanners see them in the status of the Identity object. */

enum enipd_fault {
	ENIPD_FAULT_MINOR_RECOVERABLE = 1,
	ENIPD_FAULT_MINOR_UNRECOVERABLE = 2,
	ENIPD_FAULT_MAJOR_RECOVERABLE = 4,
	ENIPD_FAULT_MAJOR_UNRECOVERABLE = 8,
};

/*
 * Raises the faults in this set and clears the handle's others; the device shows those of all
 * handles. Returns 0. Never blocks or allocates, and enters the kernel only for a change.
 *
 * They outlast a Reset and a restart of the daemon. When the handle or its process ends, its
 * recoverable faults go, and its unrecoverable ones stay until the next Reset or restart.
 *
 * -EINVAL: an unknown fault. -EAGAIN: the daemon is behind; call again.
 */
int enipd_set_faults(struct enipd *enipd, unsigned faults);

#ifdef __cplusplus
}
#endif

#endif
