/* enipctl serve */
#include <errno.h>
#include <grp.h>
#include <netinet/in.h>
#include <pwd.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/text.h"
#include "tools/enipctl/serve/courier.h"
#include "tools/enipctl/serve/site.h"

#define DEFAULT_LISTEN "127.0.0.1:8818"

enum {
	MAX_CLIENTS = 64,
	MAX_CLIENTS_PER_ADDRESS = 32,
	CLIENT_TIMEOUT_S = 10,
};

static bool parse_listen(const char *text, struct sockaddr_in *place, struct error *error)
{
	const char *colon = strchr(text, ':');
	uint32_t address = INADDR_LOOPBACK;
	struct short_text host = { "" };
	int64_t port;

	if (colon)
		snprintf(host.text, sizeof(host.text), "%.*s", (int)(colon - text), text);
	if ((colon && !parse_address(host.text, &address, error)) ||
	    !parse_integer(colon ? colon + 1 : text, 0, UINT16_MAX, &port, error))
		return fail(
			error,
			"--listen takes a port, or an address and a port as in " DEFAULT_LISTEN);
	*place = (struct sockaddr_in){ .sin_family = AF_INET,
				       .sin_port = htons(port),
				       .sin_addr.s_addr = htonl(address) };
	return true;
}

/* Fills in the port if it is 0. */
static int open_listener(struct sockaddr_in *place, struct error *error)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)) &&
	    !bind(fd, (struct sockaddr *)place, sizeof(*place)) && !listen(fd, SOMAXCONN) &&
	    !getsockname(fd, (struct sockaddr *)place, &(socklen_t){ sizeof(*place) }))
		return fd;
	fail(error, "cannot listen on %s:%u: %s; choose another place with --listen",
	     format_address(ntohl(place->sin_addr.s_addr)).text, ntohs(place->sin_port),
	     strerror(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}

/* name may be NULL: nobody, if we are root. */
static bool drop_privileges(const char *name, struct error *error)
{
	prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
	if (!name && geteuid())
		return true;
	name = name ? name : "nobody";

	const struct passwd *user = getpwnam(name);

	if (!user || !user->pw_uid)
		return fail(error, "'%.60s' is not an unprivileged user; name one with --user",
			    name);
	if (user->pw_uid == geteuid())
		return true;
	if (setgroups(0, NULL) || setgid(user->pw_gid) || setuid(user->pw_uid))
		return fail(error,
			    "cannot become %.60s: %s; start as root, or as the user to serve as",
			    name, strerror(errno));
	return true;
}

static bool serve(struct site *site, int listener, const struct sockaddr_in *place,
		  struct error *error)
{
	sigset_t endings;
	int ending;

	sigemptyset(&endings);
	sigaddset(&endings, SIGINT);
	sigaddset(&endings, SIGTERM);
	sigaddset(&endings, SIGCHLD);
	sigaction(SIGCHLD, &(struct sigaction){ .sa_handler = SIG_DFL, .sa_flags = SA_NOCLDSTOP },
		  NULL);
	sigprocmask(SIG_BLOCK, &endings, NULL);

	/* One thread, so that the courier has one errand at a time. */
	struct MHD_Daemon *server = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD, 0, NULL, NULL, site_answer, site,
		MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, MAX_CLIENTS,
		MHD_OPTION_PER_IP_CONNECTION_LIMIT, MAX_CLIENTS_PER_ADDRESS,
		MHD_OPTION_CONNECTION_TIMEOUT, CLIENT_TIMEOUT_S, MHD_OPTION_END);

	if (!server)
		return fail(error, "cannot start the web server: %s", strerror(errno));
	printf("Serving http://%s:%u/\n", format_address(ntohl(place->sin_addr.s_addr)).text,
	       ntohs(place->sin_port));
	fflush(stdout);
	sigwait(&endings, &ending);
	MHD_stop_daemon(server);
	return ending != SIGCHLD ||
	       fail(error, "the process that reaches enipd has ended; start again");
}

static enum exit_status run(struct invocation *call)
{
	const char *listen_text = DEFAULT_LISTEN, *user = NULL;
	struct site site = { .socket_path = call->socket_path };
	struct sockaddr_in place = { 0 };

	if (!take_option(call, "--listen", &listen_text) || !take_option(call, "--user", &user) ||
	    !expect_no_arguments(call) || !parse_listen(listen_text, &place, &call->error))
		return EXIT_USAGE;
	site.is_loopback = ntohl(place.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	site.courier = courier_start(call->socket_path, &call->error);
	if (site.courier < 0)
		return EXIT_FAILED;

	int listener = open_listener(&place, &call->error);
	bool served = listener >= 0 && drop_privileges(user, &call->error) &&
		      serve(&site, listener, &place, &call->error);

	close(site.courier);
	return served ? EXIT_DONE : EXIT_FAILED;
}

const struct command serve_command = {
	.name = "serve",
	.summary = "serve a read-only status page and /metrics",
	.run = run,
	.synopsis = "[--listen [ADDRESS:]PORT] [--user NAME]",
	.help = "There is no password: whoever can reach the address sees every value.\n\n"
		"  --listen [ADDRESS:]PORT  where to serve (" DEFAULT_LISTEN ")\n"
		"  --user NAME              whom to run as, if started by root (nobody)\n\n"
		"Examples:\n"
		"  enipctl serve\n"
		"  enipctl serve --listen 192.0.2.10:80\n",
};
