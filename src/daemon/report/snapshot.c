#include "daemon/report/snapshot.h"

#include "image/state_names.h"

void snapshot_take(struct snapshot *snapshot, struct device *device,
		   const struct assembly_config *assembly, int64_t now)
{
	static const char *const health_names[] = { "unwritten", "live", "abandoned", "overdue" };
	struct assembly *in_image = image_find(device->image, assembly->spec.instance);

	snapshot->assembly = assembly;
	snapshot->stamp = assembly_read(in_image, snapshot->data);
	if (assembly->spec.direction == ASSEMBLY_INPUT) {
		enum input_health health = assembly_check_writer(in_image, now);

		snapshot->state = health_names[health];
		snapshot->is_live = health == INPUT_LIVE;
		return;
	}
	/* It has no sender that could fall silent. */
	if (assembly->spec.direction == ASSEMBLY_SHARED) {
		snapshot->state = state_name(ENIPD_EXPLICIT);
		snapshot->is_live = true;
		return;
	}

	int32_t state = now < snapshot->stamp.expires_ns ? snapshot->stamp.state : ENIPD_TIMED_OUT;

	snapshot->state = state_name(state);
	snapshot->is_live = state == ENIPD_RUN;
}

void put_freshness(json_t *entry, const struct snapshot *snapshot, int64_t now)
{
	int64_t time_ns = snapshot->stamp.time_ns;

	put_text(entry, "state", snapshot->state);
	put(entry, "live", json_boolean(snapshot->is_live));
	put_number(entry, "updates", snapshot->stamp.updates);
	put(entry, "age_s", time_ns > 0 ? in_units(MAX(now - time_ns, 0), NS_PER_S) : NULL);
}

json_t *bytes_as_text(const uint8_t *bytes, size_t count)
{
	char text[3 * ENIPD_MAX_ASSEMBLY_SIZE + 1] = "";

	for (size_t i = 0; i < count; i++)
		snprintf(text + 3 * i, sizeof(text) - 3 * i, "%02x ", bytes[i]);
	return json_stringn(text, count ? 3 * count - 1 : 0);
}
