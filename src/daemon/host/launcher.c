#include "daemon/host/launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/addressing/dhcpcd.h"
#include "daemon/config/words.h"
#include "daemon/host/files.h"
#include "daemon/log.h"

struct order {
	enum {

		ORDER_RESET_COMMAND,
		ORDER_LEASE
	} verb;
	uint8_t reset_type;
	struct lease_request lease_request;
};

struct service {
	struct file_service files;
	int files_socket;
	struct dhcpcd dhcpcd;
};

/* Returns 0 or an errno. */
static int spawn(char *const *words)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none, all;
	pid_t process;

	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);

	int cause = posix_spawn(&process, words[0], &actions, &attributes, words, environ);

	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return cause;
}

static void run_reset_command(const struct config *config, uint8_t type)
{
	const struct reset_config *reset = config_list_find(&config->resets, type);

	if (!reset || reset->action != RESET_COMMAND)
		return;

	char **words = split_command(reset->command);
	int cause = spawn(words);

	if (cause)
		log_warning("cannot run %s: %s; correct the command of [reset %u]", words[0],
			    strerror(cause), type);
	free(words);
}

/* False once the daemon has gone. */
static bool obey(struct service *service, int socket)
{
	struct order order;

	if (recv(socket, &order, sizeof(order), 0) != sizeof(order))
		return false;
	if (order.verb == ORDER_RESET_COMMAND)
		run_reset_command(service->files.config, order.reset_type);
	else if (order.verb == ORDER_LEASE && config_manages_interface(service->files.config))
		dhcpcd_request(&service->dhcpcd, &order.lease_request);
	else
		dhcpcd_stop(&service->dhcpcd);
	return true;
}

static void reap_children(struct service *service, int signals)
{
	struct signalfd_siginfo signal;
	pid_t child;
	int status;

	if (read(signals, &signal, sizeof(signal)) < 0)
		return;
	while ((child = waitpid(-1, &status, WNOHANG)) > 0)
		if (child == service->dhcpcd.process)
			dhcpcd_has_ended(&service->dhcpcd, clock_now());
		else if (status)
			log_warning("a reset command failed, with %s %d; try it by hand",
				    WIFEXITED(status) ? "exit status" : "signal",
				    WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
}

/* False once the daemon has gone. */
static bool take_turn(struct service *service, int socket, int children)
{
	int timeout_ms = dhcpcd_supervise(&service->dhcpcd, clock_now());
	struct pollfd events[] = { { socket, POLLIN, 0 },
				   { children, POLLIN, 0 },
				   { service->dhcpcd.output, POLLIN, 0 },
				   { service->files_socket, POLLIN, 0 } };
	struct lease lease;

	if (TEMP_FAILURE_RETRY(poll(events, ARRAY_SIZE(events), timeout_ms)) < 0)
		return false;
	if (events[2].revents && dhcpcd_read(&service->dhcpcd, &lease))
		send(socket, &lease, sizeof(lease), MSG_DONTWAIT | MSG_NOSIGNAL);
	if (events[1].revents)
		reap_children(service, children);
	if (events[3].revents && !files_serve(&service->files, service->files_socket))
		return false;
	return !events[0].revents || obey(service, socket);
}

static _Noreturn void serve(struct service service, int socket)
{
	sigset_t signals;

	prctl(PR_SET_NAME, "enipd-launcher");
	unsetenv("NOTIFY_SOCKET"); /* what we start does not speak for the service */
	sigfillset(&signals);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);

	int children = signalfd(-1, &signals, SFD_CLOEXEC);

	dhcpcd_init(&service.dhcpcd, service.files.config->network.interface);
	while (take_turn(&service, socket, children))
		;
	dhcpcd_stop(&service.dhcpcd);
	_exit(EXIT_SUCCESS);
}

bool launcher_start(struct launcher *launcher, const struct config_source *source,
		    struct config *config, struct error *error)
{
	int orders[2], files[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, orders) ||
	    socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, files))
		return fail_for_descriptors(error);

	pid_t process = fork();

	if (process < 0)
		return fail(error, "cannot start a process: %s; raise the limit on processes",
			    strerror(errno));
	close(orders[process ? 1 : 0]);
	close(files[process ? 1 : 0]);
	if (!process)
		serve((struct service){ .files = files_service(source, config),
					.files_socket = files[1] },
		      orders[1]);
	*launcher = (struct launcher){ .socket = orders[0], .files = files[0], .process = process };
	launcher->can_lease = dhcpcd_is_available(&launcher->why_no_lease);
	return true;
}

bool launcher_check(const struct launcher *launcher, struct error *error)
{
	struct pollfd hang_up = { launcher->socket, 0, 0 };

	return poll(&hang_up, 1, 0) <= 0 ||
	       fail(error,
		    "our process enipd-launcher has ended, and nothing can be stored or reread "
		    "without it; start enipd again");
}

void launcher_stop(struct launcher *launcher)
{
	if (!launcher->process)
		return;
	close(launcher->socket);
	close(launcher->files);
	waitpid(launcher->process, NULL, 0);
}

static void give_order(const struct launcher *launcher, struct order order)
{
	if (send(launcher->socket, &order, sizeof(order), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		log_warning("the process that runs commands for us has gone; restart enipd");
}

void launcher_run_reset_command(const struct launcher *launcher, uint8_t type)
{
	give_order(launcher, (struct order){ ORDER_RESET_COMMAND, .reset_type = type });
}

void launcher_request_lease(const struct launcher *launcher, const struct lease_request *request)
{
	give_order(launcher, (struct order){ ORDER_LEASE, .lease_request = *request });
}

bool launcher_take_lease(const struct launcher *launcher, struct lease *lease)
{
	return recv(launcher->socket, lease, sizeof(*lease), MSG_DONTWAIT) == sizeof(*lease);
}
