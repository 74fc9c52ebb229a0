#include "daemon/addressing/dhcpcd.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/log.h"

#define CONFIGURATION_FILE "/run/enipd-dhcpcd.conf"
#define MIN_PAUSE_NS NS_PER_S
#define MAX_PAUSE_NS (64 * NS_PER_S)

enum {
	KEEPER_STACK_SIZE = 256 << 10,
	MAX_OUTPUT_SIZE = 8192,
};

struct keeper {
	const struct dhcpcd *dhcpcd;
	int output;
};

static const char *find_program(void)
{
	static const char *const places[] = { "/usr/sbin/dhcpcd", "/usr/bin/dhcpcd",
					      "/usr/local/sbin/dhcpcd" };

	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		if (!access(places[i], X_OK))
			return places[i];
	return NULL;
}

bool dhcpcd_is_available(struct error *error)
{
	if (!find_program())
		return fail(error, "DHCP and BOOTP need dhcpcd; install the package dhcpcd-base");
	return (!geteuid() && prctl(PR_CAPBSET_READ, CAP_SYS_ADMIN) == 1) ||
	       fail(error,
		    "DHCP and BOOTP need privileges; start enipd as root, with CAP_SYS_ADMIN");
}

static bool hide(const char *directory)
{
	return !mount("enipd", directory, "tmpfs", MS_NOSUID | MS_NODEV | MS_NOEXEC,
		      "mode=755,size=1m") ||
	       errno == ENOENT;
}

/* Its script is env, which prints each event for us to read and runs no hook and no shell. */
static bool write_configuration(const struct lease_request *request)
{
	FILE *file = fopen(CONFIGURATION_FILE, "we");

	if (!file)
		return false;
	fputs("noconfigure\nipv4only\nnoipv4ll\nnodelay\nnodev\ntimeout 0\nscript /usr/bin/env\n"
	      "option subnet_mask, routers, domain_name_servers, domain_name\n",
	      file);
	if (request->method == METHOD_BOOTP)
		fputs("bootp\n", file);
	if (!request->declines_duplicates)
		fputs("noarp\n", file);
	if (*request->host_name)
		fprintf(file, "hostname %s\n", request->host_name);
	return !fclose(file);
}

static int give_up(const char *what, int cause)
{
	dprintf(STDERR_FILENO, "cannot %s: %s\n", what, strerror(cause));
	return EXIT_FAILURE;
}

/*
 * The first process of the namespace. dhcpcd cannot be that itself: it changes its user, and so
 * would lose the signal that ends it with the launcher.
 */
static int keep(void *context)
{
	const struct keeper *keeper = context;
	const char *program = find_program();
	const char *words[] = { "dhcpcd", "--nobackground",	     "--config", CONFIGURATION_FILE,
				"--",	  keeper->dhcpcd->interface, NULL };
	char *environment[] = { "PATH=/usr/sbin:/usr/bin", NULL };
	sigset_t none;
	pid_t process;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_NAME, "enipd-dhcp");
	setsid();
	dup2(keeper->output, STDOUT_FILENO);
	dup2(keeper->output, STDERR_FILENO);
	dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
	closefrom(STDERR_FILENO + 1);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	if (mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) || !hide("/run") ||
	    !hide("/var/lib/dhcpcd") || !hide("/var/db/dhcpcd") ||
	    !write_configuration(&keeper->dhcpcd->request))
		return give_up("give it directories of its own", errno);

	int cause =
		program ? posix_spawn(&process, program, NULL, NULL, (char **)words, environment)
			: ENOENT;

	if (cause)
		return give_up("run it", cause);
	while (wait(NULL) != process)
		;
	return EXIT_FAILURE;
}

static bool start(struct dhcpcd *dhcpcd, struct error *error)
{
	_Alignas(max_align_t) char stack[KEEPER_STACK_SIZE];
	int pair[2];

	if (!dhcpcd_is_available(error))
		return false;
	/* Packets, because nothing else marks the end of one event's variables. */
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
		return fail_for_descriptors(error);

	pid_t process = clone(keep, stack + sizeof(stack), CLONE_NEWNS | CLONE_NEWPID | SIGCHLD,
			      &(struct keeper){ dhcpcd, pair[1] });

	if (process < 0) {
		fail(error,
		     "cannot start dhcpcd: %s; allow mount and PID namespaces in the sandbox",
		     strerror(errno));
		close(pair[0]);
	} else {
		dhcpcd->process = process;
		dhcpcd->output = pair[0];
		*dhcpcd->last_words = '\0';
	}
	close(pair[1]);
	return process > 0;
}

void dhcpcd_init(struct dhcpcd *dhcpcd, const char *interface)
{
	*dhcpcd = (struct dhcpcd){ .output = -1 };
	snprintf(dhcpcd->interface, sizeof(dhcpcd->interface), "%s", interface);
}

static void close_output(struct dhcpcd *dhcpcd)
{
	if (dhcpcd->output >= 0)
		close(dhcpcd->output);
	dhcpcd->output = -1;
}

void dhcpcd_stop(struct dhcpcd *dhcpcd)
{
	if (dhcpcd->process) {
		kill(dhcpcd->process, SIGKILL);
		waitpid(dhcpcd->process, NULL, 0);
	}
	close_output(dhcpcd);
	dhcpcd->process = 0;
	dhcpcd->request.method = METHOD_STATIC;
}

void dhcpcd_request(struct dhcpcd *dhcpcd, const struct lease_request *request)
{
	dhcpcd_stop(dhcpcd);
	dhcpcd->pause_ns = 0;
	if (request->method <= METHOD_DHCP && host_name_is_valid(request->host_name))
		dhcpcd->request = *request;
}

int dhcpcd_supervise(struct dhcpcd *dhcpcd, int64_t now)
{
	struct error error;

	if (dhcpcd->process || dhcpcd->request.method == METHOD_STATIC)
		return -1;
	if (now >= dhcpcd->started_ns + dhcpcd->pause_ns) {
		dhcpcd->started_ns = now;
		dhcpcd->pause_ns = MIN(MAX(2 * dhcpcd->pause_ns, MIN_PAUSE_NS), MAX_PAUSE_NS);
		if (start(dhcpcd, &error))
			return -1;
		log_warning("%s", error.text);
		dhcpcd->pause_ns = MAX_PAUSE_NS;
	}
	return (dhcpcd->started_ns + dhcpcd->pause_ns - now) / NS_PER_MS + 1;
}

bool dhcpcd_read(struct dhcpcd *dhcpcd, struct lease *lease)
{
	char text[MAX_OUTPUT_SIZE];
	ssize_t size = recv(dhcpcd->output, text, sizeof(text) - 1, MSG_DONTWAIT);

	if (size <= 0) {
		if (!size || errno != EAGAIN)
			close_output(dhcpcd);
		return false;
	}
	text[size] = '\0';

	enum lease_event event = lease_parse(text, dhcpcd->request.method, lease);

	if (event == LEASE_UNUSABLE)
		log_warning("the server's lease of %s/%u cannot be used; correct the server",
			    format_address(lease->ip.address.address).text,
			    lease->ip.address.prefix);
	if (*text != '\n' && !strchr(text, '='))
		snprintf(dhcpcd->last_words, sizeof(dhcpcd->last_words), "%.*s",
			 (int)strcspn(text, "\n"), text);
	lease->serial = dhcpcd->request.serial;
	return event == LEASE_GRANTED || event == LEASE_ENDED;
}

void dhcpcd_has_ended(struct dhcpcd *dhcpcd, int64_t now)
{
	struct lease unwanted;

	while (dhcpcd->output >= 0)
		dhcpcd_read(dhcpcd, &unwanted);
	dhcpcd->process = 0;
	if (now - dhcpcd->started_ns > MAX_PAUSE_NS)
		dhcpcd->pause_ns = 0;
	log_warning("dhcpcd has ended and will be started again; its last words: %s",
		    dhcpcd->last_words);
}
