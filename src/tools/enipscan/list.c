/* The list command: ListIdentity by broadcast, by unicast or over TCP. */
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "tools/enipscan/command.h"
#include "tools/enipscan/output.h"
#include "tools/enipscan/session.h"

enum {
	REPLY_DELAY_LIMIT_MS = 500,
	MAX_DEVICES = 65536,
	MAX_DATAGRAM_SIZE = 1500
};

struct device {
	uint32_t address;
	struct cip_identity identity;
};

struct survey {
	struct device *devices;
	size_t count;
};

static int compare_devices(const void *first, const void *second)
{
	const struct device *a = first, *b = second;
	uint64_t key_a = (uint64_t)a->address << 32 | a->identity.serial_number;
	uint64_t key_b = (uint64_t)b->address << 32 | b->identity.serial_number;

	return (key_a > key_b) - (key_a < key_b);
}

/*
 * The address kept is the one that answered: behind NAT, the one inside the reply is of no use.
 * Two devices with one address both appear, since that is a fault worth seeing.
 */
static bool add_device(struct survey *survey, uint32_t address, struct reader reply)
{
	struct device device = { .address = address };
	struct endpoint claimed;

	if (survey->count == MAX_DEVICES || !identity_list_read(&reply, &claimed, &device.identity))
		return false;
	for (size_t i = 0; i < survey->count; i++)
		if (!compare_devices(&survey->devices[i], &device))
			return true;
	survey->devices = grow_array(survey->devices, survey->count, sizeof(device));
	survey->devices[survey->count++] = device;
	return true;
}

static bool survey_by_tcp(struct survey *survey, const struct target *target,
			  struct failure *failure)
{
	struct session session;
	struct reader reply;

	if (!session_connect(&session, target, failure))
		return false;

	bool done = session_command(&session, ENCAP_LIST_IDENTITY, reader_over(NULL, 0), &reply,
				    failure) &&
		    (add_device(survey, target->device.address, reply) ||
		     fail_malformed(failure, "ListIdentity"));

	session_close(&session);
	return done;
}

/* Zeros in the route leave the interface and the source address to the kernel. */
static bool send_request(int fd, struct endpoint destination, struct in_pktinfo route)
{
	uint8_t bytes[ENCAP_HEADER_SIZE];
	struct writer w = writer_over(bytes, sizeof(bytes));
	struct sockaddr_in address = endpoint_to_sockaddr(destination);
	_Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(route))] = { 0 };
	struct msghdr message = { .msg_name = &address,
				  .msg_namelen = sizeof(address),
				  .msg_iov = &(struct iovec){ bytes, sizeof(bytes) },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	struct cmsghdr *item = (struct cmsghdr *)control;

	*item = (struct cmsghdr){ .cmsg_len = CMSG_LEN(sizeof(route)),
				  .cmsg_level = IPPROTO_IP,
				  .cmsg_type = IP_PKTINFO };
	memcpy(CMSG_DATA(item), &route, sizeof(route));
	encap_header_write(&w, &(struct encap_header){ .command = ENCAP_LIST_IDENTITY,
						       .context = REPLY_DELAY_LIMIT_MS });
	return sendmsg(fd, &message, 0) >= 0;
}

static bool can_broadcast(const struct ifaddrs *entry)
{
	return entry->ifa_addr && entry->ifa_addr->sa_family == AF_INET &&
	       (entry->ifa_flags & IFF_UP) && (entry->ifa_flags & IFF_BROADCAST);
}

/* To 255.255.255.255, which a device with an address in the wrong subnet hears too. */
static bool broadcast_on_interfaces(int fd, unsigned only_index, uint32_t only_source,
				    struct failure *failure)
{
	struct ifaddrs *entries;
	bool sent = false;

	if (getifaddrs(&entries))
		return fail(&failure->error, "cannot list the interfaces: %s; give an address",
			    strerror(errno));
	for (const struct ifaddrs *entry = entries; entry; entry = entry->ifa_next) {
		if (!can_broadcast(entry))
			continue;

		struct in_addr source = ((struct sockaddr_in *)entry->ifa_addr)->sin_addr;
		unsigned index = if_nametoindex(entry->ifa_name);

		if ((!only_index || index == only_index) &&
		    (!only_source || ntohl(source.s_addr) == only_source))
			sent |= send_request(fd, (struct endpoint){ INADDR_BROADCAST, ENCAP_PORT },
					     (struct in_pktinfo){ index, .ipi_spec_dst = source });
	}
	freeifaddrs(entries);
	return sent ||
	       fail(&failure->error, "found no interface to broadcast on; it must be up and "
				     "have an IPv4 address, which 'ip address' shows");
}

static void receive_reply(int fd, struct survey *survey)
{
	uint8_t bytes[MAX_DATAGRAM_SIZE];
	struct sockaddr_in sender = { 0 };
	ssize_t size = recvfrom(fd, bytes, sizeof(bytes), 0, (struct sockaddr *)&sender,
				&(socklen_t){ sizeof(sender) });
	struct reader r = reader_over(bytes, MAX(size, 0));
	struct encap_header header;

	if (encap_header_read(&r, &header) && header.command == ENCAP_LIST_IDENTITY &&
	    header.status == ENCAP_OK)
		add_device(survey, endpoint_from_sockaddr(&sender).address,
			   read_part(&r, header.length));
}

static void collect_replies(int fd, struct survey *survey, size_t enough, int64_t timeout_ns)
{
	int64_t deadline_ns = clock_now() + timeout_ns;

	while (survey->count < enough && clock_now() < deadline_ns &&
	       wait_for(fd, POLLIN, deadline_ns))
		receive_reply(fd, survey);
}

static bool ask_by_udp(int fd, struct survey *survey, struct invocation *call, unsigned interface)
{
	const struct target *target = &call->target;
	struct in_pktinfo route = { interface, .ipi_spec_dst = { htonl(target->source) } };
	struct failure *failure = &call->failure;
	bool has_address = call->operand_count > 0;

	/* Only the kernel knows which addresses are broadcasts. It tells by refusing them. */
	if (has_address && send_request(fd, target->device, route)) {
		collect_replies(fd, survey, 1, target->timeout_ns);
		return survey->count || fail_to_reach(failure, target, ETIMEDOUT);
	}
	set_socket_option(fd, SOL_SOCKET, SO_BROADCAST, true);
	if (has_address && !send_request(fd, target->device, route))
		return fail_to_reach(failure, target, errno);
	if (!has_address && !broadcast_on_interfaces(fd, interface, target->source, failure))
		return false;

	collect_replies(fd, survey, MAX_DEVICES, target->timeout_ns);
	return survey->count || fail(&failure->error,
				     "no device answered within %s; check the cable and the "
				     "firewall, and give the address of a device behind a router",
				     format_duration(target->timeout_ns).text);
}

static bool survey_by_udp(struct survey *survey, struct invocation *call, const char *interface)
{
	unsigned index = interface ? if_nametoindex(interface) : 0;

	if (interface && !index)
		return fail_usage(&call->failure,
				  "there is no interface '%s'; 'ip link' lists them", interface);

	int fd = open_client_socket(SOCK_DGRAM, &call->target, &call->failure);

	if (fd < 0)
		return false;

	bool done = ask_by_udp(fd, survey, call, index);

	close(fd);
	return done;
}

static struct short_text format_revision(struct revision revision)
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%u.%u", revision.major, revision.minor);
	return result;
}

static void print_table(const struct survey *survey)
{
	puts("ADDRESS          VENDOR   TYPE  PRODUCT  REVISION  STATUS  STATE  SERIAL      NAME");
	for (size_t i = 0; i < survey->count; i++) {
		const struct cip_identity *identity = &survey->devices[i].identity;

		printf("%-15s  %6u  %5u  %7u  %8s  0x%04x  %5u  0x%08x  %s\n",
		       format_address(survey->devices[i].address).text, identity->vendor_id,
		       identity->device_type, identity->product_code,
		       format_revision(identity->revision).text, identity->status, identity->state,
		       identity->serial_number, identity->product_name);
	}
}

static json_t *device_to_json(const struct device *device)
{
	const struct cip_identity *identity = &device->identity;

	return json_pack("{s:s, s:i, s:i, s:i, s:s, s:i, s:I, s:s, s:i}", "address",
			 format_address(device->address).text, "vendor_id", identity->vendor_id,
			 "device_type", identity->device_type, "product_code",
			 identity->product_code, "revision",
			 format_revision(identity->revision).text, "status", identity->status,
			 "serial_number", (json_int_t)identity->serial_number, "product_name",
			 identity->product_name, "state", identity->state);
}

static void print_survey(struct survey *survey, bool json)
{
	if (survey->count > 1)
		qsort(survey->devices, survey->count, sizeof(*survey->devices), compare_devices);
	if (!json) {
		print_table(survey);
		return;
	}

	json_t *array = json_array();

	for (size_t i = 0; i < survey->count; i++)
		json_array_append_new(array, device_to_json(&survey->devices[i]));
	print_json(array);
}

static bool run_list(struct invocation *call)
{
	struct survey survey = { 0 };
	const char *interface = NULL;
	bool tcp = false;
	const struct option options[] = {
		{ "interface", "NAME", "ask on this interface only", 'i', .text = &interface },
		{ "tcp", NULL, "ask one host over TCP instead of UDP", .flag = &tcp },
		{ 0 },
	};

	if (!parse_arguments(call, options))
		return false;
	if (tcp && (!call->operand_count || interface))
		return fail_usage(&call->failure,
				  "--tcp asks one device; give its address and no -i");

	bool found = tcp ? survey_by_tcp(&survey, &call->target, &call->failure)
			 : survey_by_udp(&survey, call, interface);

	if (found)
		print_survey(&survey, call->json);
	free(survey.devices);
	return found;
}

const struct command list_command = {
	.name = "list",
	.operands = "[HOST|BROADCAST-ADDRESS]",
	.summary = "Find devices and show what they are",
	.examples = "  enipscan list                     every device on every attached network\n"
		    "  enipscan list -i eth1             those on one interface\n"
		    "  enipscan list 192.0.2.10 --tcp    one device, where UDP is blocked\n",
	.max_operands = 1,
	.run = run_list,
};
