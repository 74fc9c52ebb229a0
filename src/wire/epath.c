#include "wire/epath.h"

enum {
	LOGICAL = 0x20,
	KEY = 0x34,
	INHIBIT_MS = 0x43,
	INHIBIT_US = 0x51,
	SIMPLE_DATA = 0x80,
	ANSI_SYMBOL = 0x91,

	PORT_MASK = 0x0f,
	PORT_HAS_LONG_ADDRESS = 0x10,
	KEY_FORMAT = 4,
	KEY_FORMAT_WITH_SERIAL = 5,
	KEY_COMPATIBLE = 0x80,
	US_PER_MS = 1000,
};

static bool read_port(struct reader *r, uint8_t type, struct segment *segment)
{
	size_t address_size = type & PORT_HAS_LONG_ADDRESS ? read_u8(r) : 1;

	segment->kind = SEGMENT_PORT;
	segment->value = (type & PORT_MASK) == PORT_MASK ? read_le16(r) : type & PORT_MASK;
	segment->bytes = read_part(r, address_size);
	if (type & PORT_HAS_LONG_ADDRESS)
		read_bytes(r, address_size % 2);
	return true;
}

static bool read_logical(struct reader *r, uint8_t type, struct segment *segment)
{
	unsigned format = type & 0x03;

	if (format == 3)
		return false;
	segment->kind = (type - LOGICAL) >> 2;
	read_bytes(r, format ? 1 : 0); /* pad */
	segment->value = read_le(r, 1U << format);
	return true;
}

static bool read_key(struct reader *r, struct segment *segment)
{
	struct electronic_key *key = &segment->key;
	uint8_t format = read_u8(r);

	segment->kind = SEGMENT_KEY;
	key->vendor_id = read_le16(r);
	key->device_type = read_le16(r);
	key->product_code = read_le16(r);
	key->revision.major = read_u8(r);
	key->revision.minor = read_u8(r);
	key->compatible = key->revision.major & KEY_COMPATIBLE;
	key->revision.major &= ~KEY_COMPATIBLE;
	key->has_serial_number = format == KEY_FORMAT_WITH_SERIAL;
	if (key->has_serial_number)
		key->serial_number = read_le32(r);
	return format == KEY_FORMAT || key->has_serial_number;
}

static bool read_other(struct reader *r, uint8_t type, struct segment *segment)
{
	uint8_t count = read_u8(r);

	switch (type) {
	case INHIBIT_MS:
		segment->kind = SEGMENT_INHIBIT;
		segment->value = count * US_PER_MS;
		return true;
	case INHIBIT_US:
		if (count != 1 && count != 2)
			return false;
		segment->kind = SEGMENT_INHIBIT;
		segment->value = read_le(r, 2 * count);
		return true;
	case SIMPLE_DATA:
		segment->kind = SEGMENT_DATA;
		segment->bytes = read_part(r, 2 * count);
		return true;
	case ANSI_SYMBOL:
		segment->kind = SEGMENT_SYMBOL;
		segment->bytes = read_part(r, count);
		read_bytes(r, count % 2);
		return true;
	default:
		return false;
	}
}

bool segment_read(struct reader *r, struct segment *segment)
{
	uint8_t type = read_u8(r);
	bool known;

	*segment = (struct segment){ 0 };
	if (type < LOGICAL)
		known = read_port(r, type, segment);
	else if (type < KEY)
		known = read_logical(r, type, segment);
	else if (type == KEY)
		known = read_key(r, segment);
	else
		known = read_other(r, type, segment);
	return known && !r->failed;
}

bool segment_is_own_slot(const struct segment *segment)
{
	return segment->kind == SEGMENT_PORT && segment->value == 1 && segment->bytes.left == 1 &&
	       segment->bytes.next[0] == 0;
}

void segment_write_logical(struct writer *w, enum segment_kind kind, uint32_t value)
{
	unsigned format = (value > UINT8_MAX) + (value > UINT16_MAX);

	write_u8(w, LOGICAL | kind << 2 | format);
	write_zeros(w, format ? 1 : 0);
	write_le(w, value, 1U << format);
}

void segment_write_inhibit(struct writer *w, uint32_t inhibit_us)
{
	if (inhibit_us % US_PER_MS == 0 && inhibit_us / US_PER_MS <= UINT8_MAX) {
		write_u8(w, INHIBIT_MS);
		write_u8(w, inhibit_us / US_PER_MS);
	} else {
		write_u8(w, INHIBIT_US);
		write_u8(w, 2);
		write_le32(w, inhibit_us);
	}
}

void segment_write_key(struct writer *w, const struct electronic_key *key)
{
	write_u8(w, KEY);
	write_u8(w, key->has_serial_number ? KEY_FORMAT_WITH_SERIAL : KEY_FORMAT);
	write_le16(w, key->vendor_id);
	write_le16(w, key->device_type);
	write_le16(w, key->product_code);
	write_u8(w, key->revision.major | (key->compatible ? KEY_COMPATIBLE : 0));
	write_u8(w, key->revision.minor);
	if (key->has_serial_number)
		write_le32(w, key->serial_number);
}

void segment_write_data(struct writer *w, const void *data, size_t size)
{
	size_t words = (size + 1) / 2;

	w->failed |= words > UINT8_MAX;
	write_u8(w, SIMPLE_DATA);
	write_u8(w, words);
	write_bytes(w, data, size);
	write_zeros(w, size % 2);
}

void write_attribute_path(struct writer *w, uint16_t class_id, uint16_t instance,
			  uint16_t attribute)
{
	segment_write_logical(w, SEGMENT_CLASS, class_id);
	segment_write_logical(w, SEGMENT_INSTANCE, instance);
	segment_write_logical(w, SEGMENT_ATTRIBUTE, attribute);
}

void write_sized_instance_path(struct writer *w, uint16_t class_id, uint16_t instance)
{
	struct writer size_field = write_later(w, 2);
	size_t start = w->length;

	segment_write_logical(w, SEGMENT_CLASS, class_id);
	segment_write_logical(w, SEGMENT_INSTANCE, instance);
	write_le16(&size_field, (w->length - start) / 2);
}
