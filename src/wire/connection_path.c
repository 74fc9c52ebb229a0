#include "wire/connection_path.h"

enum {
	ASSEMBLY_DATA_ATTRIBUTE = 3
};

struct path_parser {
	struct connection_path *path;
	uint32_t class_id; /* 0 until the first class segment; later paths inherit it */
	enum segment_kind previous;
};

static bool take_segment(struct path_parser *parser, const struct segment *segment)
{
	struct connection_path *path = parser->path;
	bool in_prefix = !parser->class_id;
	bool after_instance =
		parser->previous == SEGMENT_INSTANCE || parser->previous == SEGMENT_POINT;

	switch (segment->kind) {
	case SEGMENT_PORT:
		return in_prefix;
	case SEGMENT_KEY:
		if (path->has_key)
			return false;
		path->has_key = true;
		path->key = segment->key;
		return in_prefix;
	case SEGMENT_INHIBIT:
		if (path->has_inhibit)
			return false;
		path->has_inhibit = true;
		path->inhibit_us = segment->value;
		return in_prefix;
	case SEGMENT_CLASS:
		parser->class_id = segment->value;
		return segment->value && parser->previous != SEGMENT_CLASS;
	case SEGMENT_INSTANCE:
	case SEGMENT_POINT:
		if (in_prefix || path->application_count == MAX_APPLICATION_PATHS)
			return false;
		path->applications[path->application_count++] =
			(struct application_path){ parser->class_id, segment->value };
		return true;
	case SEGMENT_ATTRIBUTE:
		return after_instance && parser->class_id == CIP_CLASS_ASSEMBLY &&
		       segment->value == ASSEMBLY_DATA_ATTRIBUTE;
	case SEGMENT_DATA:
		path->data = segment->bytes;
		return parser->previous != SEGMENT_CLASS;
	default:
		return false;
	}
}

enum cm_status connection_path_read(struct reader r, struct connection_path *path)
{
	struct path_parser parser = { .path = path, .previous = SEGMENT_PORT };
	struct segment segment;

	*path = (struct connection_path){ 0 };
	while (r.left) {
		if (parser.previous == SEGMENT_DATA || !segment_read(&r, &segment) ||
		    !take_segment(&parser, &segment))
			return CM_BAD_SEGMENT;
		if (segment.kind == SEGMENT_PORT && !segment_is_own_slot(&segment))
			return CM_NO_SUCH_PORT;
		parser.previous = segment.kind;
	}
	return path->application_count && parser.previous != SEGMENT_CLASS ? CM_OK : CM_BAD_SEGMENT;
}
