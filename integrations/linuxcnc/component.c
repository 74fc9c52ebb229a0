/* The LinuxCNC HAL component: enipd.read and enipd.write, for one real-time thread. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <rtapi.h>
#include <rtapi_app.h>

#include "pins.h"

MODULE_DESCRIPTION("EtherNet/IP adapter I/O through enipd");
MODULE_LICENSE("MIT");

int rtapi_app_main(void);
void rtapi_app_exit(void);

static char *socket_path = "";
RTAPI_MP_STRING(socket_path, "the daemon's control socket");

/* An output assembly, or any other that has signals. */
struct block {
	struct enipd_assembly assembly;
	struct pin_group *groups;
	unsigned group_count;
	hal_s32_t **link_state; /* of an output; in HAL's memory */
	struct enipd_status status;
	uint64_t shown_updates;
	uint8_t data[ENIPD_MAX_ASSEMBLY_SIZE];
};

struct status_pins {
	hal_bit_t *link_up, *write_failed, *layout_changed, *minor_fault, *major_fault;
	hal_u32_t *reset_count, *reset_type;
};

/* HAL gives rtapi_app_exit no argument. */
static struct component {
	int id;
	struct enipd *enipd;
	struct status_pins *pins;
	struct block *blocks;
	struct pin_group *groups;
	unsigned block_count, group_count;
	bool detached, layout_changed;
} loaded;

static bool signals_are_as_exported(struct component *component)
{
	struct enipd_signal signal;

	for (unsigned i = 0; i < component->group_count; i++) {
		const struct enipd_signal *ours = &component->groups[i].signal;

		if (enipd_signal_find(component->enipd, ours->name, &signal) ||
		    signal.assembly != ours->assembly || signal.direction != ours->direction ||
		    signal.type != ours->type || signal.count != ours->count ||
		    signal.bit_offset != ours->bit_offset)
			return false;
	}
	return true;
}

/* Pins cannot be made again, so a daemon that comes back with other signals is not used. */
static void follow_daemon(struct component *component)
{
	struct enipd_event event;

	while (!enipd_next_event(component->enipd, &event)) {
		if (event.type == ENIPD_EVENT_RESET) {
			*component->pins->reset_type = event.reset_type;
			++*component->pins->reset_count;
		}
		if (event.type == ENIPD_EVENT_DETACHED)
			component->detached = true;
		if (event.type != ENIPD_EVENT_ATTACHED)
			continue;
		component->detached = false;
		component->layout_changed = !signals_are_as_exported(component);
		for (unsigned i = 0; i < component->block_count; i++)
			component->blocks[i].shown_updates = UINT64_MAX;
	}
	*component->pins->layout_changed = component->layout_changed;
}

static void lose_block(struct block *block)
{
	memset(block->data, 0, sizeof(block->data));
	block->status.state = ENIPD_DAEMON_GONE;
}

static void fetch_block(struct component *component, struct block *block)
{
	int size = enipd_read(component->enipd, block->assembly.instance, block->data,
			      sizeof(block->data), &block->status);

	if (size < 0)
		lose_block(block);
	else
		block->assembly.size = size;
}

static void show_block(struct block *block)
{
	/* Between updates a shared assembly may still lack what its pins have just sent. */
	if (block->assembly.direction == ENIPD_SHARED &&
	    block->status.updates == block->shown_updates)
		return;
	block->shown_updates = block->status.updates;
	for (unsigned i = 0; i < block->group_count; i++)
		pins_from_assembly(&block->groups[i], block->data, block->assembly.size);
}

static void read_pins(void *argument, long period)
{
	struct component *component = argument;
	unsigned outputs = 0, running = 0;

	/* First, so that follow_daemon sees a new daemon that these reads took up. */
	for (unsigned i = 0; i < component->block_count; i++)
		fetch_block(component, &component->blocks[i]);
	follow_daemon(component);

	for (unsigned i = 0; i < component->block_count; i++) {
		struct block *block = &component->blocks[i];

		if (component->layout_changed)
			lose_block(block);
		if (block->assembly.direction != ENIPD_INPUT)
			show_block(block);
		if (block->link_state) {
			**block->link_state = block->status.state;
			running += block->status.state == ENIPD_RUN;
			outputs++;
		}
	}
	*component->pins->link_up = outputs && running == outputs;
}

static bool write_block(struct component *component, struct block *block)
{
	size_t size = block->assembly.size;
	bool written = true;

	if (block->assembly.direction == ENIPD_INPUT) {
		memset(block->data, 0, size);
		for (unsigned i = 0; i < block->group_count; i++)
			pins_to_assembly(&block->groups[i], block->data, size);
		return enipd_write(component->enipd, block->assembly.instance, block->data, size) >=
		       0;
	}
	if (block->assembly.direction == ENIPD_SHARED)
		for (unsigned i = 0; written && i < block->group_count; i++)
			written = pins_send_changes(&block->groups[i], component->enipd,
						    block->data, size);
	return written;
}

static void write_pins(void *argument, long period)
{
	struct component *component = argument;
	struct status_pins *pins = component->pins;

	follow_daemon(component);

	bool usable = !component->detached && !component->layout_changed, written = usable;
	unsigned faults = *pins->minor_fault ? ENIPD_FAULT_MINOR_RECOVERABLE : 0;

	if (*pins->major_fault || component->layout_changed)
		faults |= ENIPD_FAULT_MAJOR_RECOVERABLE;
	enipd_set_faults(component->enipd, faults);
	for (unsigned i = 0; usable && i < component->block_count; i++)
		written &= write_block(component, &component->blocks[i]);
	*pins->write_failed = !written;
}

static int export_status_pins(struct component *component)
{
	struct status_pins *pins = component->pins = hal_malloc(sizeof(*pins));
	int id = component->id;

	if (!pins || hal_pin_bit_new("enipd.link-up", HAL_OUT, &pins->link_up, id) ||
	    hal_pin_bit_new("enipd.write-failed", HAL_OUT, &pins->write_failed, id) ||
	    hal_pin_bit_new("enipd.layout-changed", HAL_OUT, &pins->layout_changed, id) ||
	    hal_pin_u32_new("enipd.reset-count", HAL_OUT, &pins->reset_count, id) ||
	    hal_pin_u32_new("enipd.reset-type", HAL_OUT, &pins->reset_type, id) ||
	    hal_pin_bit_new("enipd.minor-fault", HAL_IN, &pins->minor_fault, id) ||
	    hal_pin_bit_new("enipd.major-fault", HAL_IN, &pins->major_fault, id))
		return -ENOMEM;
	return 0;
}

/* Claims an input now, so that the real-time thread need not, and shows the others' values. */
static int prepare_block(struct component *component, struct block *block)
{
	unsigned instance = block->assembly.instance;

	fetch_block(component, block);
	if (block->assembly.direction != ENIPD_INPUT) {
		show_block(block);
	} else if (!write_block(component, block)) {
		rtapi_print_msg(
			RTAPI_MSG_ERR,
			"enipd: cannot claim input assembly %u; stop the other program that "
			"writes it\n",
			instance);
		return -EBUSY;
	}
	if (block->assembly.direction != ENIPD_OUTPUT)
		return 0;
	block->link_state = hal_malloc(sizeof(*block->link_state));
	if (!block->link_state)
		return -ENOMEM;
	return hal_pin_s32_newf(HAL_OUT, block->link_state, component->id, "enipd.%u.link-state",
				instance);
}

/* Signals are listed in the order of their assemblies. */
static int export_block(struct component *component, struct enipd_assembly assembly,
			unsigned signal_count)
{
	struct block *block = &component->blocks[component->block_count];
	struct enipd_signal signal;

	*block = (struct block){ .assembly = assembly,
				 .groups = &component->groups[component->group_count],
				 .shown_updates = UINT64_MAX };
	while (component->group_count < signal_count &&
	       !enipd_signal_at(component->enipd, component->group_count, &signal) &&
	       signal.assembly == assembly.instance) {
		int result =
			pins_export(&block->groups[block->group_count++], &signal, component->id);

		if (result)
			return result;
		component->group_count++;
	}
	if (!block->group_count && assembly.direction != ENIPD_OUTPUT)
		return 0;
	component->block_count++;
	return prepare_block(component, block);
}

static int export_all(struct component *component)
{
	unsigned assembly_count = 0, signal_count = 0;
	struct enipd_assembly assembly;
	struct enipd_signal signal;

	while (!enipd_assembly_at(component->enipd, assembly_count, &assembly))
		assembly_count++;
	while (!enipd_signal_at(component->enipd, signal_count, &signal))
		signal_count++;
	component->blocks = calloc(assembly_count + 1, sizeof(*component->blocks));
	component->groups = calloc(signal_count + 1, sizeof(*component->groups));

	int result =
		component->blocks && component->groups ? export_status_pins(component) : -ENOMEM;

	for (unsigned i = 0; !result && i < assembly_count; i++) {
		result = enipd_assembly_at(component->enipd, i, &assembly);
		if (!result)
			result = export_block(component, assembly, signal_count);
	}
	if (!result)
		result = hal_export_funct("enipd.read", read_pins, component, true, false,
					  component->id);
	if (!result)
		result = hal_export_funct("enipd.write", write_pins, component, true, false,
					  component->id);
	return result;
}

void rtapi_app_exit(void)
{
	if (loaded.id > 0)
		hal_exit(loaded.id);
	enipd_close(loaded.enipd);
	free(loaded.blocks);
	free(loaded.groups);
	loaded = (struct component){ 0 };
}

int rtapi_app_main(void)
{
	loaded.enipd = enipd_open(*socket_path ? socket_path : NULL);
	if (!loaded.enipd) {
		int cause = errno;

		rtapi_print_msg(RTAPI_MSG_ERR,
				"enipd: cannot reach the daemon: %s; start it, and let this user "
				"write its socket\n",
				strerror(cause));
		return -cause;
	}
	loaded.id = hal_init("enipd");

	int result = loaded.id < 0 ? loaded.id : export_all(&loaded);

	if (!result)
		result = hal_ready(loaded.id);
	if (result)
		rtapi_app_exit();
	return result;
}
