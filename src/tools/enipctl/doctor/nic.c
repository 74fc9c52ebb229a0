/* The interface's driver and its settings. */
#include <string.h>

#include "base/ethtool.h"
#include "tools/enipctl/doctor/doctor.h"

#define BETTER_NIC "use a NIC whose driver has native XDP, such as Intel's I210 (igb) or I226 (igc)"

static bool is_among(const char *name, const char *names)
{
	return strstr(names, line_of(" %s ", name).text);
}

/* Only attaching a program would tell for sure, and on some drivers that drops the link. */
static void check_driver(struct doctor *doctor, const char *driver)
{
	if (is_among(driver, " igb igc stmmac st_gmac veth ")) {
		find(doctor, "xdp", VERDICT_OK, "the %s driver has native XDP", driver);
	} else if (is_among(driver, " e1000e r8169 ")) {
		find(doctor, "xdp", VERDICT_WARNING, "the %s driver has only generic XDP", driver);
		advise(doctor, BETTER_NIC);
	} else {
		find(doctor, "xdp", VERDICT_UNKNOWN,
		     "start enipd to learn the XDP mode of the %s driver", driver);
	}
}

static bool is_served(const struct doctor *doctor)
{
	return doctor->status && !strcmp(text_at(doctor->status, "interface"), doctor->interface);
}

static void check_xdp(struct doctor *doctor)
{
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };
	const char *driver = ethtool_request(doctor->interface, &info) ? info.driver : "unknown";
	const json_t *xdp = json_object_get(doctor->status, "xdp");

	if (!is_served(doctor)) {
		check_driver(doctor, driver);
	} else if (!json_is_object(xdp)) {
		find(doctor, "xdp", VERDICT_WARNING, "enipd uses a UDP socket instead of AF_XDP");
		advise(doctor, "set realtime.io_path to xdp; enipd then starts with AF_XDP or says "
			       "what it lacks");
	} else if (strcmp(text_at(xdp, "mode"), "native") != 0) {
		find(doctor, "xdp", VERDICT_WARNING, "XDP runs in generic mode on the %s driver",
		     driver);
		advise(doctor, "set realtime.xdp_mode to native; if that fails, " BETTER_NIC);
	} else {
		find(doctor, "xdp", VERDICT_OK, "XDP runs in the %s driver, in %s mode", driver,
		     is_true_at(xdp, "zero_copy") ? "zero-copy" : "copy");
	}
}

static void check_queues(struct doctor *doctor)
{
	struct ethtool_channels channels = { .cmd = ETHTOOL_GCHANNELS };

	if (!ethtool_request(doctor->interface, &channels)) {
		find(doctor, "queues", VERDICT_UNKNOWN, "the driver does not tell its queues");
		return;
	}

	unsigned count = channels.combined_count + channels.rx_count;

	if (count <= 1) {
		find(doctor, "queues", VERDICT_OK, "there is one receive queue");
		return;
	}
	find(doctor, "queues", VERDICT_WARNING,
	     "there are %u receive queues, and each cycle has to look at them all", count);
	advise(doctor, "stop enipd, and run (the link may drop): ethtool -L %s %s",
	       shell_word(doctor->interface).text,
	       channels.combined_count ? "combined 1" : "rx 1 tx 1");
}

static void add_change(struct line changes[2], const char *key, const char *wanted, const char *old)
{
	changes[0] = line_of("%s %s %s", changes[0].text, key, wanted);
	changes[1] = line_of("%s %s %s", changes[1].text, key, old);
}

static void check_coalescing(struct doctor *doctor)
{
	struct ethtool_coalesce now = { .cmd = ETHTOOL_GCOALESCE };
	struct line start = line_of("ethtool -C %s", shell_word(doctor->interface).text);
	struct line changes[2] = { start, start }; /* the remedy and its undo */

	if (!ethtool_request(doctor->interface, &now)) {
		find(doctor, "coalescing", VERDICT_UNKNOWN, "the driver has no setting for it");
		return;
	}
	/* Drivers refuse keys that they lack, so only those in use are named. */
	if (now.use_adaptive_rx_coalesce)
		add_change(changes, "adaptive-rx", "off", "on");
	if (now.use_adaptive_tx_coalesce)
		add_change(changes, "adaptive-tx", "off", "on");
	if (now.rx_coalesce_usecs)
		add_change(changes, "rx-usecs", "0", line_of("%u", now.rx_coalesce_usecs).text);
	if (now.tx_coalesce_usecs)
		add_change(changes, "tx-usecs", "0", line_of("%u", now.tx_coalesce_usecs).text);
	if (!strcmp(changes[0].text, start.text)) {
		find(doctor, "coalescing", VERDICT_OK, "the NIC interrupts at once");
		return;
	}
	find(doctor, "coalescing", VERDICT_WARNING, "the NIC holds its interrupts back");
	prescribe(doctor, changes[0].text, changes[1].text);
}

static void check_eee(struct doctor *doctor)
{
	struct ethtool_eee eee = { .cmd = ETHTOOL_GEEE };
	struct line start = line_of("ethtool --set-eee %s eee", shell_word(doctor->interface).text);

	if (!ethtool_request(doctor->interface, &eee)) {
		find(doctor, "eee", VERDICT_UNKNOWN,
		     "the driver does not report Energy Efficient Ethernet");
	} else if (!eee.eee_enabled) {
		find(doctor, "eee", VERDICT_OK, "Energy Efficient Ethernet is off");
	} else {
		find(doctor, "eee", VERDICT_WARNING,
		     "Energy Efficient Ethernet lets the link sleep; a change drops the link for "
		     "seconds");
		prescribe(doctor, line_of("%s off", start.text).text,
			  line_of("%s on", start.text).text);
	}
}

void examine_nic(struct doctor *doctor)
{
	if (!doctor->interface) {
		find(doctor, "nic", VERDICT_UNKNOWN, "the NIC and the interrupts were not checked");
		advise(doctor, "%s, or name the interface with --interface",
		       doctor->status ? "run this in enipd's network namespace" : "start enipd");
		return;
	}
	check_xdp(doctor);
	check_queues(doctor);
	check_coalescing(doctor);
	check_eee(doctor);
}
