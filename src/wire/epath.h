/* The segments of a padded EPATH. */
#pragma once

#include "wire/encap.h"

/* The logical kinds have the values of their type field. */
enum segment_kind {
	SEGMENT_CLASS,
	SEGMENT_INSTANCE,
	SEGMENT_MEMBER,
	SEGMENT_POINT,
	SEGMENT_ATTRIBUTE,
	SEGMENT_KEY,
	SEGMENT_PORT,
	SEGMENT_INHIBIT,
	SEGMENT_DATA,
	SEGMENT_SYMBOL,
};

struct electronic_key {
	uint16_t vendor_id, device_type, product_code;
	struct revision revision;
	bool compatible;
	bool has_serial_number;
	uint32_t serial_number;
};

struct segment {
	enum segment_kind kind;
	uint32_t value;	     /* a logical value, a port number, or an inhibit time in µs */
	struct reader bytes; /* a link address, data or a symbol */
	struct electronic_key key;
};

/* False if the next segment is cut short or of a kind that an adapter has no use for. */
bool segment_read(struct reader *r, struct segment *segment);

/* Port 1, address 0: the backplane slot that many clients name when they mean the device. */
bool segment_is_own_slot(const struct segment *segment);

/* The writers choose the shortest form that holds the value. */
void segment_write_logical(struct writer *w, enum segment_kind kind, uint32_t value);
void segment_write_inhibit(struct writer *w, uint32_t inhibit_us);
void segment_write_key(struct writer *w, const struct electronic_key *key);

void write_attribute_path(struct writer *w, uint16_t class_id, uint16_t instance,
			  uint16_t attribute);

/* With its size in words in front, as a UINT. */
void write_sized_instance_path(struct writer *w, uint16_t class_id, uint16_t instance);

/* At most 510 bytes; an odd size is padded. */
void segment_write_data(struct writer *w, const void *data, size_t size);
