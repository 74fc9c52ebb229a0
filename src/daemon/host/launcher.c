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

#include "daemon/config/words.h"
#include "daemon/device.h"
#include "daemon/log.h"

struct order {
	enum {
		ORDER_RELOAD,
		ORDER_RESET_COMMAND
	} verb;
	uint8_t reset_type;
};

struct service {
	const struct config_source *source;
	struct config *config;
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

static void reload(struct service *service)
{
	struct error unwanted;
	struct config *fresh = device_config_load(service->source, &unwanted);

	if (!fresh)
		return;
	config_free(service->config);
	service->config = fresh;
}

/* False once the daemon has gone. */
static bool obey(struct service *service, int socket)
{
	struct order order;

	if (recv(socket, &order, sizeof(order), 0) != sizeof(order))
		return false;
	if (order.verb == ORDER_RELOAD)
		reload(service);
	else
		run_reset_command(service->config, order.reset_type);
	return true;
}

static void reap_children(int signals)
{
	struct signalfd_siginfo signal;
	int status;

	if (read(signals, &signal, sizeof(signal)) < 0)
		return;
	while (waitpid(-1, &status, WNOHANG) > 0)
		if (status)
			log_warning("a reset command failed, with %s %d; try it by hand",
				    WIFEXITED(status) ? "exit status" : "signal",
				    WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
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

	struct pollfd events[] = { { socket, POLLIN, 0 },
				   { signalfd(-1, &signals, SFD_CLOEXEC), POLLIN, 0 } };

	while (TEMP_FAILURE_RETRY(poll(events, ARRAY_SIZE(events), -1)) > 0) {
		if (events[1].revents)
			reap_children(events[1].fd);
		if (events[0].revents && !obey(&service, socket))
			break;
	}
	_exit(EXIT_SUCCESS);
}

bool launcher_start(struct launcher *launcher, const struct config_source *source,
		    struct config *config, struct error *error)
{
	int pair[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
		return fail_for_descriptors(error);

	pid_t process = fork();

	if (!process) {
		close(pair[0]);
		serve((struct service){ source, config }, pair[1]);
	}
	if (process < 0) {
		fail(error, "cannot start a process: %s; raise the limit on processes",
		     strerror(errno));
		close(pair[0]);
	} else {
		*launcher = (struct launcher){ pair[0], process };
	}
	close(pair[1]);
	return process > 0;
}

void launcher_stop(struct launcher *launcher)
{
	if (!launcher->process)
		return;
	close(launcher->socket);
	waitpid(launcher->process, NULL, 0);
}

static void give_order(const struct launcher *launcher, struct order order)
{
	if (send(launcher->socket, &order, sizeof(order), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		log_warning("the process that runs commands for us has gone; restart enipd");
}

void launcher_reload(const struct launcher *launcher)
{
	give_order(launcher, (struct order){ .verb = ORDER_RELOAD });
}

void launcher_run_reset_command(const struct launcher *launcher, uint8_t type)
{
	give_order(launcher, (struct order){ ORDER_RESET_COMMAND, type });
}
