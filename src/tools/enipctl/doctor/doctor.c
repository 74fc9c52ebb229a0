/* enipctl doctor */
#include "tools/enipctl/doctor/doctor.h"

#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/text.h"
#include "tools/enipctl/tone.h"

enum {
	DEFAULT_PRIORITY = 80,
	VERDICT_WIDTH = 9,
	CHECK_WIDTH = 13,
};

static bool take_number(struct invocation *call, const char *name, int64_t min, int64_t max,
			int *number)
{
	const char *text = NULL;
	int64_t value;

	if (!take_option(call, name, &text))
		return false;
	if (!text)
		return true;
	if (!parse_integer(text, min, max, &value, &call->error))
		return fail_within(&call->error, "%s: ", name);
	*number = value;
	return true;
}

static bool take_options(struct invocation *call, struct doctor *doctor)
{
	return take_option(call, "--root", &doctor->root) &&
	       take_option(call, "--interface", &doctor->interface) &&
	       take_number(call, "--cpu", 0, CPU_SETSIZE - 1, &doctor->cpu) &&
	       take_number(call, "--priority", 1, 99, &doctor->priority) &&
	       expect_no_arguments(call);
}

/* As realtime.cpu = auto does. */
static int automatic_cpu(const struct doctor *doctor)
{
	const cpu_set_t *cpus = CPU_COUNT(&doctor->isolated) ? &doctor->isolated : &doctor->online;
	int cpu = CPU_SETSIZE - 1;

	while (cpu > 0 && !CPU_ISSET(cpu, cpus))
		cpu--;
	return cpu;
}

/* From another network namespace, the same name can be another NIC. */
static bool sees_daemons_interface(const json_t *status)
{
	int any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq request = { 0 };

	if (any_socket < 0)
		return false;
	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", text_at(status, "interface"));

	bool found = !ioctl(any_socket, SIOCGIFHWADDR, &request);

	close(any_socket);
	return found && !strcmp(format_mac((uint8_t *)request.ifr_hwaddr.sa_data).text,
				text_at(status, "mac"));
}

/* What the options leave open comes from the daemon, or else is what the daemon would choose. */
static bool settle_subject(struct doctor *doctor, struct error *error)
{
	struct line cpus = host_path(doctor, "/sys/devices/system/cpu");

	doctor->online = parse_cpus(read_line(cpus.text, "online").text);
	doctor->isolated = parse_cpus(read_line(cpus.text, "isolated").text);
	if (doctor->cpu < 0)
		doctor->cpu = has_value_at(doctor->status, "cpu")
				      ? (int)number_at(doctor->status, "cpu")
				      : automatic_cpu(doctor);
	if (!doctor->priority)
		doctor->priority = number_at(doctor->status, "priority");
	if (!doctor->priority)
		doctor->priority = DEFAULT_PRIORITY;
	if (!doctor->interface && doctor->status && sees_daemons_interface(doctor->status))
		doctor->interface = text_at(doctor->status, "interface");

	if (!CPU_COUNT(&doctor->online))
		return fail(error, "cannot read %.300s/online; mount /sys, or check --root",
			    cpus.text);
	if (!CPU_ISSET(doctor->cpu, &doctor->online))
		return fail(error, "CPU %d is not online; give --cpu one of %.100s", doctor->cpu,
			    format_cpus(&doctor->online).text);
	if (doctor->interface && !if_nametoindex(doctor->interface))
		return fail(error,
			    "there is no interface '%.60s' in this network namespace; 'ip link' "
			    "lists them",
			    doctor->interface);
	return true;
}

static bool is_warning(const json_t *finding)
{
	return !strcmp(text_at(finding, "verdict"), "warning");
}

static void print_finding(const json_t *finding)
{
	const char *verdict = text_at(finding, "verdict");
	enum tone tone = is_warning(finding)	  ? TONE_CAUTION
			 : !strcmp(verdict, "ok") ? TONE_GOOD
						  : TONE_PLAIN;
	const json_t *remedy;
	size_t index;

	printf("%s%-*s%s%-*s%s\n", tone_start(tone), VERDICT_WIDTH, verdict, tone_end(tone),
	       CHECK_WIDTH, text_at(finding, "check"), text_at(finding, "text"));
	json_array_foreach(json_object_get(finding, "advice"), index, remedy)
		printf("%*s-> %s\n", VERDICT_WIDTH + CHECK_WIDTH, "", json_string_value(remedy));
	json_array_foreach(json_object_get(finding, "commands"), index, remedy)
		printf("%*s# %s\n", VERDICT_WIDTH + CHECK_WIDTH, "", text_at(remedy, "command"));
}

static void print_plan(const json_t *finding)
{
	const json_t *remedy;
	size_t index;

	json_array_foreach(json_object_get(finding, "commands"), index, remedy)
		printf("%s\t%s\n", text_at(remedy, "command"), text_at(remedy, "undo"));
}

static enum exit_status report(const struct doctor *doctor, bool as_json, bool as_plan)
{
	size_t index, warnings = 0, commands = 0;
	const json_t *finding;

	json_array_foreach(doctor->findings, index, finding) {
		warnings += is_warning(finding);
		commands += json_array_size(json_object_get(finding, "commands"));
		if (as_plan)
			print_plan(finding);
		else if (!as_json)
			print_finding(finding);
	}
	if (as_plan)
		return EXIT_DONE;
	if (as_json) {
		json_t *answer = json_pack("{ss? si si sO}", "interface", doctor->interface, "cpu",
					   doctor->cpu, "priority", doctor->priority, "findings",
					   doctor->findings);

		print_json(answer, MEASURED_DIGITS);
		json_decref(answer);
	} else {
		printf("\nWarnings: %zu.%s\n", warnings,
		       commands ? " Run the commands marked # as root, or let enipd-tune do it."
				: "");
	}
	return warnings ? EXIT_ATTENTION : EXIT_DONE;
}

static enum exit_status run(struct invocation *call)
{
	struct doctor doctor = { .root = "", .cpu = -1 };
	bool as_plan = take_flag(call, "--plan");
	enum exit_status result = EXIT_FAILED;
	json_t *status;

	if (!take_options(call, &doctor))
		return EXIT_USAGE;
	ask_daemon(call, "status", &status);
	*call->error.text = '\0';
	doctor.status = status;
	if (settle_subject(&doctor, &call->error)) {
		doctor.findings = json_array();
		examine_kernel(&doctor);
		examine_power(&doctor);
		examine_interrupts(&doctor);
		examine_nic(&doctor);
		result = report(&doctor, call->json, as_plan);
		json_decref(doctor.findings);
	}
	json_decref(status);
	return result;
}

const struct command doctor_command = {
	.name = "doctor",
	.summary = "check the host's real-time set-up, and print the remedies",
	.run = run,
	.synopsis = "[OPTION]... [--json]",
	.help = "It changes nothing. The exit status is 4 if there is a warning. A running enipd "
		"tells\n"
		"the first three options.\n\n"
		"  --interface NAME  the NIC to check\n"
		"  --cpu N           the real-time thread's CPU (an isolated one, or the last)\n"
		"  --priority N      its priority (80)\n"
		"  --root DIRECTORY  read /proc and /sys below this directory\n"
		"  --plan            print only each command, a tab, and the command that undoes "
		"it\n\n"
		"Examples:\n"
		"  enipctl doctor\n"
		"  enipctl doctor --interface eth1 --cpu 3\n",
};
