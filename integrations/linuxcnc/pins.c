#include "pins.h"

#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>

static unsigned element_bits(const struct enipd_signal *signal)
{
	return signal->bit_count / signal->count;
}

static hal_type_t hal_type_of(int32_t type)
{
	switch (type) {
	case ENIPD_BOOL:
		return HAL_BIT;
	case ENIPD_SINT:
	case ENIPD_INT:
	case ENIPD_DINT:
		return HAL_S32;
	case ENIPD_REAL:
	case ENIPD_LREAL:
		return HAL_FLOAT;
	default:
		return HAL_U32;
	}
}

static hal_pin_dir_t hal_direction_of(int32_t direction)
{
	if (direction == ENIPD_SHARED)
		return HAL_IO;
	return direction == ENIPD_INPUT ? HAL_IN : HAL_OUT;
}

static int export_pin(struct pin_group *group, unsigned index, int component)
{
	const struct enipd_signal *signal = &group->signal;
	bool is_split = group->as_pins.count != signal->count;
	const char *half = index % 2 ? ".high" : ".low";
	char element[16] = "", name[128];

	if (signal->count > 1)
		snprintf(element, sizeof(element), ".%u", is_split ? index / 2 : index);
	if (snprintf(name, sizeof(name), "enipd.%s%s%s", signal->name, element,
		     is_split ? half : "") > HAL_NAME_LEN) {
		rtapi_print_msg(RTAPI_MSG_ERR,
				"enipd: the pin name %s passes HAL's %d characters; shorten the "
				"signal's name\n",
				name, HAL_NAME_LEN);
		return -ENAMETOOLONG;
	}
	group->pins[index] = (struct pin){ 0 };
	return hal_pin_new(name, group->type, hal_direction_of(signal->direction),
			   (void **)&group->pins[index].bit, component);
}

int pins_export(struct pin_group *group, const struct enipd_signal *signal, int component)
{
	*group = (struct pin_group){ *signal, *signal, hal_type_of(signal->type), NULL };
	if (group->type == HAL_U32 && element_bits(signal) == 64) {
		group->as_pins.type = ENIPD_UDINT;
		group->as_pins.count *= 2;
	}
	group->pins = hal_malloc(group->as_pins.count * sizeof(*group->pins));

	int result = group->pins ? 0 : -ENOMEM;

	for (unsigned i = 0; !result && i < group->as_pins.count; i++)
		result = export_pin(group, i, component);
	return result;
}

/* A double holds any pin's value exactly. */
static double pin_get(hal_type_t type, const struct pin *pin)
{
	switch (type) {
	case HAL_BIT:
		return *pin->bit;
	case HAL_S32:
		return *pin->s32;
	case HAL_U32:
		return *pin->u32;
	default:
		return *pin->real;
	}
}

static void pin_set(hal_type_t type, struct pin *pin, double value)
{
	switch (type) {
	case HAL_BIT:
		*pin->bit = value != 0;
		break;
	case HAL_S32:
		*pin->s32 = (int32_t)value;
		break;
	case HAL_U32:
		*pin->u32 = (uint32_t)value;
		break;
	default:
		*pin->real = value;
	}
}

static bool has_changed(const struct pin *pin, double value)
{
	return value != pin->agreed && !(isnan(value) && isnan(pin->agreed));
}

static double get_element(const struct pin_group *group, unsigned index, const void *data,
			  size_t size)
{
	int64_t whole = 0;
	double real = 0;

	if (group->type == HAL_FLOAT) {
		enipd_get_real(&group->as_pins, index, data, size, &real);
		return real;
	}
	enipd_get_int(&group->as_pins, index, data, size, &whole);
	return (double)whole;
}

static void put_element(const struct pin_group *group, unsigned index, void *data, size_t size,
			double value)
{
	const struct enipd_signal *signal = &group->as_pins;

	if (group->type == HAL_FLOAT) {
		if (enipd_put_real(signal, index, data, size, value) == -ERANGE)
			enipd_put_real(signal, index, data, size, value < 0 ? -FLT_MAX : FLT_MAX);
	} else if (enipd_put_int(signal, index, data, size, (int64_t)value) == -ERANGE) {
		int64_t limit = INT64_C(1) << (element_bits(signal) - (group->type == HAL_S32));

		enipd_put_int(signal, index, data, size, value < 0 ? -limit : limit - 1);
	}
}

void pins_from_assembly(struct pin_group *group, const void *data, size_t size)
{
	for (unsigned i = 0; i < group->as_pins.count; i++) {
		struct pin *pin = &group->pins[i];

		if (group->signal.direction == ENIPD_SHARED &&
		    has_changed(pin, pin_get(group->type, pin)))
			continue;
		pin->agreed = get_element(group, i, data, size);
		pin_set(group->type, pin, pin->agreed);
	}
}

void pins_to_assembly(struct pin_group *group, void *data, size_t size)
{
	for (unsigned i = 0; i < group->as_pins.count; i++)
		put_element(group, i, data, size, pin_get(group->type, &group->pins[i]));
}

bool pins_send_changes(struct pin_group *group, struct enipd *enipd, void *data, size_t size)
{
	const struct enipd_signal *signal = &group->as_pins;
	unsigned width = element_bits(signal);

	for (unsigned i = 0; i < signal->count; i++) {
		double value = pin_get(group->type, &group->pins[i]);

		if (!has_changed(&group->pins[i], value))
			continue;
		put_element(group, i, data, size, value);
		if (enipd_write_bits(enipd, signal->assembly, data, size,
				     signal->bit_offset + i * width, width) < 0)
			return false;
		group->pins[i].agreed = value;
	}
	return true;
}
