/* enipd's command line. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/daemon.h"
#include "daemon/eds/eds.h"
#include "daemon/host/state_dir.h"
#include "daemon/log.h"

enum {
	EXIT_BAD_INPUT = 2
};

enum action {
	ACTION_RUN,
	ACTION_CHECK,
	ACTION_EDS,
	ACTION_HELP,
	ACTION_VERSION,
};

enum {
	OPTION_SET = 256,
	OPTION_OPTIONAL_CONFIG,
	OPTION_CHECK,
	OPTION_EDS,
	OPTION_VERSION,
};

static const char help[] =
	"Usage: enipd [-c FILE] [-i INTERFACE] [--set SECTION.KEY=VALUE]...\n"
	"Be an EtherNet/IP adapter, in the foreground, until SIGTERM.\n\n"
	"  -c, --config FILE      without one: 32 bytes in (instance 100) and out (150)\n"
	"      --optional-config FILE\n"
	"                         the same, but the file need not exist\n"
	"  -i, --interface NAME   the same as --set network.interface=NAME\n"
	"      --set S.KEY=VALUE  overrides a key of the file\n"
	"      --check            validate, print every setting, and exit\n"
	"      --eds              write the EDS to standard output, and exit\n"
	"      --version\n"
	"  -h, --help\n\n"
	"Exit status: 0, 1 if it could not start, 2 for a wrong option or configuration.\n\n"
	"Examples:\n"
	"  enipd -i eth0\n"
	"  enipd -c press.conf --set 'assembly 100.size=64' --check\n"
	"  enipd -c press.conf --eds > press.eds\n";

struct arguments {
	enum action action;
	const char *path;
	bool path_is_optional;
	char **overrides;
	size_t override_count;
};

static void add_override(struct arguments *arguments, const char *prefix, const char *text)
{
	size_t size = strlen(prefix) + strlen(text) + 1;
	char *override = allocate(size, 1);

	snprintf(override, size, "%s%s", prefix, text);
	arguments->overrides[arguments->override_count++] = override;
}

static bool take_option(struct arguments *arguments, int option, const char *word,
			struct error *error)
{
	switch (option) {
	case 'c':
	case OPTION_OPTIONAL_CONFIG:
		if (arguments->path)
			return fail(error, "only one file can be given; merge the two");
		arguments->path = optarg;
		arguments->path_is_optional = option == OPTION_OPTIONAL_CONFIG;
		return true;
	case 'i':
		add_override(arguments, "network.interface=", optarg);
		return true;
	case OPTION_SET:
		add_override(arguments, "", optarg);
		return true;
	case OPTION_CHECK:
		arguments->action = ACTION_CHECK;
		return true;
	case OPTION_EDS:
		arguments->action = ACTION_EDS;
		return true;
	case OPTION_VERSION:
		arguments->action = ACTION_VERSION;
		return true;
	case 'h':
		arguments->action = ACTION_HELP;
		return true;
	case ':':
		return fail(error, "%.60s needs a value; see 'enipd --help'", word);
	default:
		return fail(error, "unknown option '%.60s'; see 'enipd --help'", word);
	}
}

static bool parse_arguments(int argc, char **argv, struct arguments *arguments, struct error *error)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "optional-config", required_argument, NULL, OPTION_OPTIONAL_CONFIG },
		{ "interface", required_argument, NULL, 'i' },
		{ "set", required_argument, NULL, OPTION_SET },
		{ "check", no_argument, NULL, OPTION_CHECK },
		{ "eds", no_argument, NULL, OPTION_EDS },
		{ "version", no_argument, NULL, OPTION_VERSION },
		{ "help", no_argument, NULL, 'h' },
		{ 0 },
	};

	for (int option, word = 1;
	     (option = getopt_long(argc, argv, "+:c:i:h", options, NULL)) != -1; word = optind)
		if (!take_option(arguments, option, argv[word], error))
			return false;
	return optind == argc ||
	       fail(error,
		    "'%.60s' belongs to no option; put -c before a file or -i before an interface",
		    argv[optind]);
}

static int finish_output(void)
{
	if (!fflush(stdout) && !ferror(stdout))
		return EXIT_SUCCESS;
	fprintf(stderr, "enipd: cannot write to standard output: %s\n", strerror(errno));
	return EXIT_FAILURE;
}

/* With any instance numbers that a scanner has stored, as the daemon would serve it. */
static void print_eds(struct config *config)
{
	config_renumber(config, state_peek_settings(config->daemon.state_dir).instances);

	struct eds *eds = eds_create(config);

	fwrite(eds->text.data, 1, eds->text.size, stdout);
	eds_free(eds);
}

/* A broken link is a mistake, and no wish for the default device. */
static bool is_left_out(const struct arguments *arguments)
{
	struct stat status;

	return arguments->path_is_optional && lstat(arguments->path, &status) && errno == ENOENT;
}

/* Or a socket would get the number of a closed one, and the log would be written into it. */
static void fill_standard_descriptors(void)
{
	for (int descriptor = 0; descriptor <= STDERR_FILENO; descriptor++)
		if (fcntl(descriptor, F_GETFD) < 0)
			open("/dev/null", O_RDWR);
}

static int act(const struct arguments *arguments)
{
	const struct config_source source = { .path = arguments->path,
					      .text = is_left_out(arguments) ? "" : NULL,
					      .overrides = arguments->overrides,
					      .override_count = arguments->override_count };
	struct error error;

	if (arguments->action == ACTION_HELP || arguments->action == ACTION_VERSION) {
		fputs(arguments->action == ACTION_HELP ? help : "enipd " ENIPD_VERSION "\n",
		      stdout);
		return finish_output();
	}

	struct config *config = device_config_load(&source, &error);

	if (!config) {
		fprintf(stderr, "%s\n", error.text);
		if (arguments->action == ACTION_RUN)
			supervisor_report_failure(&error);
		return EXIT_BAD_INPUT;
	}
	if (arguments->action == ACTION_RUN) {
		fill_standard_descriptors();
		if (daemon_run(&source, config, &error))
			return EXIT_SUCCESS;
		/* A log that nobody reads must not keep us from ending, and being started again. */
		log_milestone("%s", error.text);
		return EXIT_FAILURE;
	}
	if (arguments->action == ACTION_CHECK)
		config_print(config, stdout);
	else
		print_eds(config);
	config_free(config);
	return finish_output();
}

int main(int argc, char **argv)
{
	struct arguments arguments = { .overrides = allocate(argc, sizeof(char *)) };
	struct error error;
	int status = EXIT_BAD_INPUT;

	map_large_blocks_apart();
	if (parse_arguments(argc, argv, &arguments, &error))
		status = act(&arguments);
	else
		fprintf(stderr, "enipd: %s\n", error.text);
	for (size_t i = 0; i < arguments.override_count; i++)
		free(arguments.overrides[i]);
	free(arguments.overrides);
	return status;
}
