/* A signal's HAL pins, and how its values pass between them and an assembly. */
#pragma once

#include <stdbool.h>

#include <enipd.h>
#include <hal.h>

struct pin {
	union {
		hal_bit_t *bit;
		hal_s32_t *s32;
		hal_u32_t *u32;
		hal_float_t *real;
	};
	double agreed; /* of a shared signal: the last value that was read or sent */
};

/* HAL has no 64-bit integers, so each of those is two unsigned pins. */
struct pin_group {
	struct enipd_signal signal; /* as the daemon gave it */
	struct enipd_signal as_pins;
	hal_type_t type;
	struct pin *pins; /* in HAL's memory; one for each element of as_pins */
};

/* Returns 0 or -errno. */
int pins_export(struct pin_group *group, const struct enipd_signal *signal, int component);

/* A shared pin whose change has not been sent yet is left alone. */
void pins_from_assembly(struct pin_group *group, const void *data, size_t size);

/* A value that the signal's type cannot hold becomes the nearest that it can. */
void pins_to_assembly(struct pin_group *group, void *data, size_t size);

/* Sends each pin of a shared signal that has changed. data is scratch. False if one failed. */
bool pins_send_changes(struct pin_group *group, struct enipd *enipd, void *data, size_t size);
