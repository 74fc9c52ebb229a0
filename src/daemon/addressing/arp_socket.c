#include "daemon/addressing/arp_socket.h"

#include <arpa/inet.h>
#include <net/ethernet.h>
#include <netpacket/packet.h>
#include <unistd.h>

static struct sockaddr_ll everyone_on(const struct link *link)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET,
				       .sll_protocol = htons(ETHERTYPE_ARP),
				       .sll_ifindex = link->index,
				       .sll_halen = MAC_SIZE };

	memset(address.sll_addr, UINT8_MAX, MAC_SIZE);
	return address;
}

int arp_socket_open(const struct link *link)
{
	struct sockaddr_ll address = everyone_on(link);
	/* With no protocol until it is bound, it hears nothing from other interfaces. */
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof(address))) {
		close(fd);
		return -1;
	}
	return fd;
}

void arp_socket_broadcast(int socket, const struct link *link, uint32_t sender, uint32_t target)
{
	struct sockaddr_ll address = everyone_on(link);
	uint8_t packet[ARP_PACKET_SIZE];
	struct writer w = writer_over(packet, sizeof(packet));

	arp_request_write(&w, link->mac, sender, target);
	sendto(socket, packet, sizeof(packet), 0, (struct sockaddr *)&address, sizeof(address));
}

enum arp_arrival arp_socket_receive(int socket, struct arp_packet *packet)
{
	struct sockaddr_ll from = { 0 };
	uint8_t bytes[ARP_PACKET_SIZE];
	ssize_t size = recvfrom(socket, bytes, sizeof(bytes), 0, (struct sockaddr *)&from,
				&(socklen_t){ sizeof(from) });

	if (size < 0)
		return ARP_NONE_WAITING;
	/* That is also how the kernel marks the frames of other VLANs. */
	if (from.sll_pkttype == PACKET_OTHERHOST)
		return ARP_IRRELEVANT;
	return arp_packet_read(reader_over(bytes, size), packet) ? ARP_RECEIVED : ARP_IRRELEVANT;
}
