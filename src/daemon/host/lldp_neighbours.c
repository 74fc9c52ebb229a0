/* From what neighbours send to the rows of the LLDP Data Table. */
#include <lldp-const.h>

#include "daemon/host/lldp.h"

enum {
	IEEE_802_3_OUI = 0x00120f,
	ADDITIONAL_ETHERNET_CAPABILITIES = 7,
};

_Static_assert(sizeof(struct lldp_neighbour) ==
		       offsetof(struct lldp_neighbour, port) + sizeof(struct lldp_id),
	       "no padding");

void cip_identification_swap(uint8_t bytes[CIP_IDENTIFICATION_SIZE])
{
	static const uint8_t sources[] = { 1, 0, 3, 2, 5, 4, 6, 7, 11, 10, 9, 8 };
	uint8_t original[CIP_IDENTIFICATION_SIZE];

	memcpy(original, bytes, sizeof(original));
	for (size_t i = 0; i < sizeof(original); i++)
		bytes[i] = original[sources[i]];
}

static void take_mac(struct lldp_neighbour *neighbour, struct reader data)
{
	if (data.left == MAC_SIZE)
		read_into(&data, neighbour->mac, MAC_SIZE);
}

static void take_label(struct lldp_neighbour *neighbour, struct reader data)
{
	memset(neighbour->label, 0, sizeof(neighbour->label));
	neighbour->label_size = MIN(data.left, sizeof(neighbour->label));
	read_into(&data, neighbour->label, neighbour->label_size);
}

static struct reader bytes_of(const struct lldp_id *id)
{
	return reader_over(id->bytes, id->size);
}

void lldp_neighbour_init(struct lldp_neighbour *neighbour, const struct lldp_id *chassis,
			 const struct lldp_id *port)
{
	*neighbour = (struct lldp_neighbour){ .chassis = *chassis, .port = *port };
	if (port->subtype == LLDP_PORTID_SUBTYPE_LLADDR)
		take_mac(neighbour, bytes_of(port));
	if (chassis->subtype == LLDP_CHASSISID_SUBTYPE_LLADDR)
		take_mac(neighbour, bytes_of(chassis));

	if (chassis->subtype == LLDP_CHASSISID_SUBTYPE_IFNAME ||
	    chassis->subtype == LLDP_CHASSISID_SUBTYPE_IFALIAS ||
	    chassis->subtype == LLDP_CHASSISID_SUBTYPE_LOCAL)
		take_label(neighbour, bytes_of(chassis));
	else if (port->subtype == LLDP_PORTID_SUBTYPE_IFNAME ||
		 port->subtype == LLDP_PORTID_SUBTYPE_IFALIAS ||
		 port->subtype == LLDP_PORTID_SUBTYPE_LOCAL)
		take_label(neighbour, bytes_of(port));
}

void lldp_neighbour_take_tlv(struct lldp_neighbour *neighbour, uint32_t oui, uint8_t subtype,
			     struct reader data)
{
	bool is_swapped = subtype == ODVA_IDENTIFICATION_BIG_ENDIAN;

	if (oui == IEEE_802_3_OUI && subtype == ADDITIONAL_ETHERNET_CAPABILITIES)
		neighbour->preemption = read_be16(&data);
	if (oui != ODVA_OUI)
		return;
	if (subtype == ODVA_MAC_ADDRESS) {
		take_mac(neighbour, data);
	} else if (subtype == ODVA_INTERFACE_LABEL) {
		take_label(neighbour, data);
	} else if ((subtype == ODVA_IDENTIFICATION || is_swapped) &&
		   data.left == CIP_IDENTIFICATION_SIZE) {
		read_into(&data, neighbour->identification, CIP_IDENTIFICATION_SIZE);
		if (is_swapped)
			cip_identification_swap(neighbour->identification);
	}
}

static bool holds(const struct lldp_entry *entry, const struct lldp_neighbour *neighbour)
{
	return entry->in_use &&
	       !memcmp(&entry->neighbour.chassis, &neighbour->chassis, sizeof(struct lldp_id)) &&
	       !memcmp(&entry->neighbour.port, &neighbour->port, sizeof(struct lldp_id));
}

static struct lldp_entry *place_for(struct lldp_table *table,
				    const struct lldp_neighbour *neighbour)
{
	struct lldp_entry *first_free = NULL;

	for (size_t i = MAX_NEIGHBOURS; i--;) {
		if (holds(&table->entries[i], neighbour))
			return &table->entries[i];
		if (!table->entries[i].in_use)
			first_free = &table->entries[i];
	}
	return first_free;
}

void lldp_table_update(struct lldp_table *table, const struct lldp_neighbour *neighbours,
		       size_t count, int64_t now)
{
	for (struct lldp_entry *entry = table->entries; entry < table->entries + MAX_NEIGHBOURS;
	     entry++) {
		bool stays = false;

		for (size_t i = 0; i < count; i++)
			stays |= holds(entry, &neighbours[i]);
		if (entry->in_use && !stays)
			table->changed_ns = now;
		entry->in_use = stays;
	}
	for (size_t i = 0; i < count; i++) {
		struct lldp_entry *entry = place_for(table, &neighbours[i]);

		if (entry->in_use &&
		    !memcmp(&entry->neighbour, &neighbours[i], sizeof(*neighbours)))
			continue;
		*entry = (struct lldp_entry){ true, now, neighbours[i] };
		table->changed_ns = now;
	}
}
