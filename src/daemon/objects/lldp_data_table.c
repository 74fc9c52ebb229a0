/* LLDP Data Table, class 0x10A: one instance for each neighbour. */
#include "daemon/objects/lldp.h"
#include "daemon/objects/object.h"

enum {
	PREEMPTION_FLAGS = 3, /* supported, enabled, active; then two bits of fragment size */
	FRAGMENT_SIZE_MASK = 3,
};

static uint32_t instance_limit(const struct request *request)
{
	return MAX_NEIGHBOURS;
}

static void *find_instance(const struct request *request, uint32_t instance)
{
	const struct lldp_entry *entry = &request->device->host->lldp->table.entries[instance - 1];

	return entry->in_use ? (void *)entry : NULL;
}

static const struct lldp_neighbour *neighbour_of(const struct request *request)
{
	return &((const struct lldp_entry *)request->instance)->neighbour;
}

static void get_mac(const struct request *request)
{
	write_bytes(request->reply, neighbour_of(request)->mac, MAC_SIZE);
}

static void get_label(const struct request *request)
{
	const struct lldp_neighbour *neighbour = neighbour_of(request);

	write_u8(request->reply, neighbour->label_size);
	write_bytes(request->reply, neighbour->label, neighbour->label_size);
}

static void get_capabilities(const struct request *request)
{
	write_le16(request->reply, neighbour_of(request)->offered);
	write_le16(request->reply, neighbour_of(request)->enabled);
}

static void get_addresses(const struct request *request)
{
	const struct lldp_neighbour *neighbour = neighbour_of(request);

	write_u8(request->reply, neighbour->address_count);
	for (unsigned i = 0; i < neighbour->address_count; i++)
		write_le32(request->reply, neighbour->addresses[i]);
}

static void get_identification(const struct request *request)
{
	write_bytes(request->reply, neighbour_of(request)->identification, CIP_IDENTIFICATION_SIZE);
}

static void get_preemption(const struct request *request)
{
	uint8_t bits = neighbour_of(request)->preemption;

	for (int i = 0; i < PREEMPTION_FLAGS; i++)
		write_u8(request->reply, bits >> i & 1);
	write_u8(request->reply, bits >> PREEMPTION_FLAGS & FRAGMENT_SIZE_MASK);
}

static uint64_t last_change(const struct request *request)
{
	const struct lldp_entry *entry = request->instance;

	return lldp_uptime_at(request->device, entry->changed_ns);
}

/* Lists the instances above the path's, up to the number asked for. A 0 ends the table. */
static enum cip_status find_next(struct request *request)
{
	uint8_t wanted = read_u8(&request->data), count = 0;
	enum cip_status status = status_of_length(&request->data);

	if (status != CIP_OK)
		return status;

	struct writer count_field = write_later(request->reply, 1);

	for (uint32_t instance = request->path.instance + 1;
	     instance <= MAX_NEIGHBOURS && count < wanted; instance++) {
		if (find_instance(request, instance)) {
			write_le16(request->reply, instance);
			count++;
		}
	}
	if (count < wanted) {
		write_le16(request->reply, 0);
		count++;
	}
	write_u8(&count_field, count);
	return CIP_OK;
}

static const struct attribute attributes[] = {
	{ 1, CONSTANT(2, 1) },
	{ 2, get_mac, .size = MAC_SIZE },
	{ 3, .get = get_label },
	{ 4, FIELD(struct lldp_entry, neighbour.ttl_s) },
	{ 5, get_capabilities, .size = 4 },
	{ 6, .get = get_addresses },
	{ 7, get_identification, .size = CIP_IDENTIFICATION_SIZE },
	{ 8, get_preemption, .size = PREEMPTION_FLAGS + 1 },
	{ 9, NUMBER(4, last_change) },
};

static const struct service services[] = {
	{ CIP_FIND_NEXT_INSTANCE, .run = find_next },
};

const struct object_class lldp_data_table_class = {
	.id = CIP_CLASS_LLDP_DATA_TABLE,
	.revision = 1,
	.is_present = lldp_is_present,
	.find_instance = find_instance,
	.instance_limit = instance_limit,
	.attributes = { ROWS(attributes) },
	.services = { ROWS(services) },
	.class_services = { ROWS(services) },
	.has_get_all = true,
	.class_get_all = { 1, 2, 3, 4, 5, 6, 7 },
};
