/* The neighbours and the TLVs of one of lldpd's ports. */
#include <arpa/inet.h>
#include <lldp-const.h>
#include <lldpctl.h>

#include "daemon/host/lldpd.h"

static struct reader buffer_of(lldpctl_atom_t *atom, lldpctl_key_t key)
{
	size_t size = 0;
	const uint8_t *bytes = lldpctl_atom_get_buffer(atom, key, &size);

	return bytes ? reader_over(bytes, size) : reader_over("", 0);
}

static unsigned number_of(lldpctl_atom_t *atom, lldpctl_key_t key)
{
	long value = lldpctl_atom_get_int(atom, key);

	return MAX(value, 0);
}

static uint32_t oui_of(lldpctl_atom_t *tlv)
{
	struct reader oui = buffer_of(tlv, lldpctl_k_custom_tlv_oui);
	uint32_t first = read_u8(&oui);

	return first << 16 | read_be16(&oui);
}

static struct lldp_id id_of(lldpctl_atom_t *remote, lldpctl_key_t subtype, lldpctl_key_t key)
{
	struct reader bytes = buffer_of(remote, key);
	struct lldp_id id = { .subtype = number_of(remote, subtype),
			      .size = MIN(bytes.left, MAX_LLDP_ID_SIZE) };

	read_into(&bytes, id.bytes, id.size);
	return id;
}

static void read_addresses(lldpctl_atom_t *remote, struct lldp_neighbour *neighbour)
{
	lldpctl_atom_t *all = lldpctl_atom_get(remote, lldpctl_k_chassis_mgmt), *each;

	lldpctl_atom_foreach(all, each) {
		const char *text = lldpctl_atom_get_str(each, lldpctl_k_mgmt_ip);
		struct in_addr address;

		if (text && inet_pton(AF_INET, text, &address) == 1 &&
		    neighbour->address_count < MAX_NEIGHBOUR_ADDRESSES)
			neighbour->addresses[neighbour->address_count++] = ntohl(address.s_addr);
	}
	lldpctl_atom_dec_ref(all);
}

static void read_neighbour(lldpctl_atom_t *remote, struct lldp_neighbour *neighbour)
{
	struct lldp_id chassis = id_of(remote, lldpctl_k_chassis_id_subtype, lldpctl_k_chassis_id);
	struct lldp_id port = id_of(remote, lldpctl_k_port_id_subtype, lldpctl_k_port_id);
	lldpctl_atom_t *tlvs = lldpctl_atom_get(remote, lldpctl_k_custom_tlvs), *tlv;

	lldp_neighbour_init(neighbour, &chassis, &port);
	neighbour->ttl_s = number_of(remote, lldpctl_k_port_ttl);
	neighbour->offered = number_of(remote, lldpctl_k_chassis_cap_available);
	neighbour->enabled = number_of(remote, lldpctl_k_chassis_cap_enabled);
	read_addresses(remote, neighbour);
	lldpctl_atom_foreach(tlvs, tlv)
		lldp_neighbour_take_tlv(neighbour, oui_of(tlv),
					number_of(tlv, lldpctl_k_custom_tlv_oui_subtype),
					buffer_of(tlv, lldpctl_k_custom_tlv_oui_info_string));
	lldpctl_atom_dec_ref(tlvs);
}

size_t lldpd_read_neighbours(lldpctl_atom_t *port, struct lldp_neighbour neighbours[MAX_NEIGHBOURS])
{
	lldpctl_atom_t *remotes = lldpctl_atom_get(port, lldpctl_k_port_neighbors), *remote;
	size_t count = 0;

	/* lldpd also knows other protocols, and for a moment keeps one that has said goodbye. */
	lldpctl_atom_foreach(remotes, remote)
		if (count < MAX_NEIGHBOURS && number_of(remote, lldpctl_k_port_ttl) &&
		    number_of(remote, lldpctl_k_port_protocol) == LLDPD_MODE_LLDP)
			read_neighbour(remote, &neighbours[count++]);
	lldpctl_atom_dec_ref(remotes);
	return count;
}

static bool is_as_wanted(lldpctl_atom_t *tlvs, const struct odva_tlv *wanted)
{
	bool matches = !wanted->size;
	lldpctl_atom_t *tlv;

	lldpctl_atom_foreach(tlvs, tlv) {
		struct reader data = buffer_of(tlv, lldpctl_k_custom_tlv_oui_info_string);

		if (oui_of(tlv) == ODVA_OUI &&
		    number_of(tlv, lldpctl_k_custom_tlv_oui_subtype) == wanted->subtype)
			matches = wanted->size && data.left == wanted->size &&
				  !memcmp(data.next, wanted->bytes, data.left);
	}
	return matches;
}

/* One without bytes is removed. */
static bool put_tlv(lldpctl_atom_t *port, lldpctl_atom_t *tlvs, const struct odva_tlv *wanted)
{
	static const uint8_t oui[] = { ODVA_OUI >> 16, ODVA_OUI >> 8 & 0xff, ODVA_OUI & 0xff };
	lldpctl_atom_t *tlv = lldpctl_atom_create(tlvs);
	bool done =
		tlv && lldpctl_atom_set_buffer(tlv, lldpctl_k_custom_tlv_oui, oui, sizeof(oui)) &&
		lldpctl_atom_set_int(tlv, lldpctl_k_custom_tlv_oui_subtype, wanted->subtype) &&
		lldpctl_atom_set_str(tlv, lldpctl_k_custom_tlv_op,
				     wanted->size ? "replace" : "remove") &&
		(!wanted->size || lldpctl_atom_set_buffer(tlv, lldpctl_k_custom_tlv_oui_info_string,
							  wanted->bytes, wanted->size)) &&
		lldpctl_atom_set(port, lldpctl_k_custom_tlv, tlv);

	lldpctl_atom_dec_ref(tlv);
	return done;
}

bool lldpd_set_tlvs(lldpctl_atom_t *port, const struct lldp_wishes *wishes)
{
	static const uint8_t subtypes[] = { ODVA_IDENTIFICATION, ODVA_IDENTIFICATION_BIG_ENDIAN,
					    ODVA_MAC_ADDRESS, ODVA_INTERFACE_LABEL };
	lldpctl_atom_t *tlvs = lldpctl_atom_get(port, lldpctl_k_custom_tlvs);
	bool done = tlvs;

	for (size_t i = 0; done && i < sizeof(subtypes); i++) {
		struct odva_tlv wanted = { .subtype = subtypes[i] };

		for (size_t j = 0; j < OWN_TLVS; j++)
			if (wishes->tlvs[j].subtype == wanted.subtype)
				wanted = wishes->tlvs[j];
		done = is_as_wanted(tlvs, &wanted) || put_tlv(port, tlvs, &wanted);
	}
	lldpctl_atom_dec_ref(tlvs);
	return done;
}
