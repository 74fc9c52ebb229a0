#include "daemon/host/privileges.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/log.h"

#define BIT(capability) (UINT64_C(1) << (capability))
#define OWN_ACCOUNT "enipd"
#define LLDPD_GROUP "_lldpd"

uint64_t privileges_needed(const struct config *config, bool has_xdp)
{
	/* Each Reset starts a new real-time thread. */
	uint64_t needed = BIT(CAP_IPC_LOCK) | (config->realtime.priority ? BIT(CAP_SYS_NICE) : 0);

	/* To keep neighbours fresh, and to attach again if the interface is made anew. */
	if (has_xdp)
		needed |= BIT(CAP_NET_ADMIN) | BIT(CAP_NET_RAW) | BIT(CAP_BPF);
	if (config_manages_interface(config))
		needed |= BIT(CAP_NET_ADMIN) | BIT(CAP_NET_RAW);
	return needed;
}

bool privileges_check(const struct config *config, struct error *error)
{
	const char *user = config->daemon.user, *group = config->daemon.socket_group;

	if (*user && !getpwnam(user))
		return fail(error, "there is no user '%s'; create it, or correct daemon.user",
			    user);
	return !*group || getgrnam(group) ||
	       fail(error, "there is no group '%s'; create it, or correct daemon.socket_group",
		    group);
}

bool privileges_guard_socket(const struct daemon_config *config, struct error *error)
{
	static const mode_t modes[] = {
		[SOCKET_FOR_OWNER] = 0600, [SOCKET_FOR_GROUP] = 0660, [SOCKET_FOR_EVERYONE] = 0666
	};
	const struct group *group =
		getgrnam(*config->socket_group ? config->socket_group : OWN_ACCOUNT);

	if (group && lchown(config->socket, -1, group->gr_gid) && *config->socket_group)
		return fail(error,
			    "cannot give %s to the group %s: %s; run as root, or join that group",
			    config->socket, config->socket_group, strerror(errno));
	return !fchmodat(AT_FDCWD, config->socket, modes[config->socket_access],
			 AT_SYMLINK_NOFOLLOW) ||
	       fail(error, "cannot set the mode of %s: %s; change daemon.socket", config->socket,
		    strerror(errno));
}

static bool is_permitted(cap_value_t capability)
{
	cap_t present = cap_get_proc();
	cap_flag_value_t value = CAP_CLEAR;

	cap_get_flag(present, capability, CAP_PERMITTED, &value);
	cap_free(present);
	return value == CAP_SET;
}

static bool become(const struct passwd *user, bool uses_lldpd)
{
	const struct group *lldpd = uses_lldpd ? getgrnam(LLDPD_GROUP) : NULL;

	return !cap_setgroups(user->pw_gid, lldpd != NULL, lldpd ? &lldpd->gr_gid : NULL) &&
	       !cap_setuid(user->pw_uid);
}

static bool change_user(const struct config *config, struct error *error)
{
	const char *wanted = config->daemon.user;
	const struct passwd *user = getpwnam(*wanted ? wanted : OWN_ACCOUNT);

	/* Whoever started us without these has chosen the user. */
	if (!*wanted && (geteuid() || !is_permitted(CAP_SETUID) || !is_permitted(CAP_SETGID)))
		return true;
	if (!user && !*wanted)
		user = getpwnam("nobody");
	if (user && (user->pw_uid == geteuid() || become(user, config->lldp.enable)))
		return true;
	fail(error, "cannot become the user %s: %s; start as root, or change daemon.user",
	     user ? user->pw_name : "nobody", user ? strerror(errno) : "there is none");
	if (!*wanted)
		log_warning("%s", error->text);
	return !*wanted;
}

static bool keep_only(uint64_t kept, struct error *names)
{
	cap_t capabilities = cap_init();

	for (cap_value_t each = 0; each < cap_max_bits(); each++) {
		if (!(kept & BIT(each)) || !is_permitted(each))
			continue;

		char *name = cap_to_name(each);

		cap_set_flag(capabilities, CAP_PERMITTED, 1, &each, CAP_SET);
		cap_set_flag(capabilities, CAP_EFFECTIVE, 1, &each, CAP_SET);
		fail_append(names, "%s%s", *names->text ? ", " : "", name);
		cap_free(name);
	}

	bool dropped = !cap_set_proc(capabilities) && !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);

	cap_free(capabilities);
	return dropped;
}

bool privileges_drop(const struct config *config, uint64_t kept, struct error *error)
{
	struct error names = { "" };

	if (!change_user(config, error))
		return false;
	if (!keep_only(kept, &names))
		return fail(error,
			    "cannot give up privileges: %s; allow capset and prctl in the sandbox",
			    strerror(errno));

	const struct passwd *user = getpwuid(geteuid());

	log_info("running as %s, with %s", user ? user->pw_name : "a user without a name",
		 *names.text ? names.text : "no capability");
	return true;
}
