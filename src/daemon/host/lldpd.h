/* Visits to lldpd, through liblldpctl. Each one blocks, for a few seconds at most. */
#pragma once

#include <sys/un.h>

#include "daemon/host/lldp.h"

struct lldpd_target {
	char socket[sizeof(((struct sockaddr_un *)0)->sun_path)]; /* empty: there is none */
	char interface[IFNAMSIZ];
	unsigned vlan_parent; /* serves as our port if lldpd does not know the interface */
};

/* What lldpd had before we changed it; 0 where we have not. */
struct lldpd_originals {
	unsigned parameters[LLDP_PARAMETERS];
};

/* Makes lldpd meet the wishes, with no change where it does already, and updates the status. */
bool lldpd_visit(const struct lldpd_target *target, const struct lldp_wishes *wishes,
		 struct lldpd_originals *originals, struct lldp_status *status,
		 struct error *error);

/* Takes our TLVs away and puts the originals back, if lldpd answers. */
void lldpd_withdraw(const struct lldpd_target *target, struct lldpd_originals *originals);

/* lldpd_port.c */
struct lldpctl_atom_t;
size_t lldpd_read_neighbours(struct lldpctl_atom_t *port,
			     struct lldp_neighbour neighbours[MAX_NEIGHBOURS]);

/* A subtype that the wishes lack is removed. */
bool lldpd_set_tlvs(struct lldpctl_atom_t *port, const struct lldp_wishes *wishes);
