/* Taking an address into use, watching it for conflicts, and letting go of it. */
#include <errno.h>
#include <netinet/in.h>

#include "base/clock.h"
#include "daemon/addressing/arp_socket.h"
#include "daemon/addressing/kernel.h"
#include "daemon/addressing/state.h"
#include "daemon/log.h"
#include "daemon/net/sockets.h"

#define INSTALL_RETRY_NS (10 * NS_PER_S)

enum {
	PACKETS_PER_TURN = 64
};

static void serve_address(struct addressing *addressing, uint32_t address)
{
	addressing->interface->wanted_address = address;
	addressing->interface->link_is_stale = true;
}

static uint32_t lifetime_s(const struct addressing *addressing, int64_t now)
{
	if (addressing->claim_ends_ns == TIME_NEVER)
		return LIFETIME_FOREVER;
	return MAX(addressing->claim_ends_ns - now, 0) / NS_PER_S + 1;
}

bool claim_install_address(struct addressing *addressing, int64_t now)
{
	struct subnet address = addressing->claimed.address;
	int cause = addressing->is_borrowed ? 0
					    : kernel_add_address(addressing->interface, address,
								 lifetime_s(addressing, now));

	addressing->retry_at_ns = cause ? now + INSTALL_RETRY_NS : TIME_NEVER;
	if (cause) {
		log_warning("cannot give %s the address %s: %s; enipd needs CAP_NET_ADMIN for that",
			    addressing->interface->host.link.name,
			    format_address(address.address).text, strerror(cause));
		return false;
	}
	addressing->is_installed = true;
	status_of(addressing)->in_use = addressing->claimed;
	status_of(addressing)->has_given_up = false;
	serve_address(addressing, address.address);
	return true;
}

void claim_install_gateway(struct addressing *addressing)
{
	const struct ip_configuration *ip = &addressing->claimed;

	kernel_remove_gateway(addressing->interface);
	if (!ip->gateway || !addressing->interface->host.link.enabled)
		return;

	int cause = kernel_add_gateway(addressing->interface, ip->address, ip->gateway,
				       addressing->plan.sets_default_route);

	if (cause)
		log_warning("cannot route through the gateway %s: %s; check network.gateway",
			    format_address(ip->gateway).text, strerror(cause));
}

static void install(struct addressing *addressing, int64_t now)
{
	if (claim_install_address(addressing, now))
		claim_install_gateway(addressing);
}

void claim_withdraw(struct addressing *addressing)
{
	if (addressing->is_installed) {
		addressing->listener.leaving_address(addressing->listener.context);
		kernel_remove_gateway(addressing->interface);
		kernel_remove_address(addressing->interface, addressing->claimed.address);
	}
	addressing->is_installed = addressing->is_borrowed = false;
	addressing->retry_at_ns = TIME_NEVER;
	status_of(addressing)->in_use = (struct ip_configuration){ 0 };
	serve_address(addressing, INADDR_NONE);
}

/* An address that the interface has already is served meanwhile: it answers ARP in any case. */
void claim_begin(struct addressing *addressing, int64_t now)
{
	struct subnet address = addressing->claimed.address;
	bool probes = addressing->plan.detects_conflicts && addressing->arp_socket >= 0;

	if (!probes || kernel_has_address(addressing->interface, address))
		install(addressing, now);
	if (probes && addressing->had_carrier)
		acd_start(&addressing->acd, address.address, addressing->is_installed, now);
	else
		acd_stop(&addressing->acd);
	timer_set(addressing->timer, acd_deadline(&addressing->acd), 0);
}

static void broadcast(struct addressing *addressing, uint32_t sender)
{
	arp_socket_broadcast(addressing->arp_socket, &addressing->interface->host.link, sender,
			     addressing->acd.address);
}

static void on_conflict(struct addressing *addressing, const struct arp_packet *packet,
			bool gives_up)
{
	log_warning(
		"address conflict: %s is also used by %s, so we %s; give one of the two another "
		"address",
		format_address(addressing->acd.address).text, format_mac(packet->sender_mac).text,
		gives_up ? "give it up" : "defend it");
	status_of(addressing)->saw_conflict = true;
	addressing->listener.conflict(addressing->listener.context, addressing->acd.record);
	if (!gives_up) {
		broadcast(addressing, addressing->acd.address);
		return;
	}
	status_of(addressing)->has_given_up = true;
	claim_withdraw(addressing);
	/* dhcpcd declines only what it has itself found to be in use. */
	if (addressing->plan.method == METHOD_DHCP) {
		addressing->leased = (struct ip_configuration){ 0 };
		addressing_request_lease(addressing, true);
	}
}

static void on_arp(void *context)
{
	struct addressing *addressing = context;
	struct arp_packet packet;

	for (int i = 0; i < PACKETS_PER_TURN; i++) {
		enum arp_arrival arrival = arp_socket_receive(addressing->arp_socket, &packet);

		if (arrival == ARP_NONE_WAITING)
			break;
		/* Linux answers for an address on every interface that hears the question. */
		if (arrival == ARP_IRRELEVANT || !acd_objects_to(&addressing->acd, &packet) ||
		    kernel_has_mac(addressing->interface, packet.sender_mac))
			continue;
		on_conflict(addressing, &packet,
			    acd_receive(&addressing->acd, &packet, clock_now()) == ACD_GIVE_UP);
		timer_set(addressing->timer, acd_deadline(&addressing->acd), 0);
	}
}

void claim_on_timer(void *context)
{
	struct addressing *addressing = context;

	/* An answer that has arrived counts, however late we are in reading it. */
	on_arp(addressing);

	int64_t now = clock_now();
	enum acd_action action = acd_step(&addressing->acd, now);

	if (action == ACD_CLAIM && !addressing->is_installed)
		install(addressing, now);
	if (action != ACD_NOTHING)
		broadcast(addressing, action == ACD_PROBE ? 0 : addressing->acd.address);
	timer_set(addressing->timer, acd_deadline(&addressing->acd), 0);
}

void claim_open_arp(struct addressing *addressing)
{
	const struct link *link = &addressing->interface->host.link;

	if (!link->is_ethernet)
		return;
	addressing->arp_socket = arp_socket_open(link);
	status_of(addressing)->can_detect_conflicts = addressing->arp_socket >= 0;
	if (addressing->arp_socket >= 0)
		addressing->arp_watch =
			watch_create(addressing->loop, addressing->arp_socket, on_arp, addressing);
	else if (addressing->plan.detects_conflicts)
		log_warning(
			"address conflicts go unnoticed (%s); run as root, or grant CAP_NET_RAW",
			strerror(errno));
}

void claim_close_arp(struct addressing *addressing)
{
	acd_stop(&addressing->acd);
	watch_destroy(addressing->arp_watch);
	addressing->arp_watch = NULL;
	socket_close(&addressing->arp_socket);
}
