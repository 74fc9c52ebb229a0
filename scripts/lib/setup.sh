# shellcheck shell=bash
# Sourced by the scripts that have to work on a fresh Debian 12.

fail() {
	echo "${0##*/}: $*" >&2
	exit 1
}

require_root() {
	[ "$(id -u)" = 0 ] || fail "network namespaces and XDP need root; run: sudo $0"
}

packages_for() {
	case $1 in
	build)
		echo make gcc libc6-dev clang llvm pkg-config iproute2 libbpf-dev libxdp-dev \
			liburing-dev libinih-dev libmnl-dev libjansson-dev libmicrohttpd-dev zlib1g-dev \
			liblldpctl-dev libsystemd-dev libcap-dev
		;;
	test)
		echo libcmocka-dev ethtool tshark nmap iputils-ping nftables libcap2-bin \
			python3-venv python3-scapy lldpd libclang-rt-dev dhcpcd-base dnsmasq-base
		;;
	bench)
		echo rt-tests stress-ng python3-matplotlib
		;;
	slow)
		echo linuxcnc-uspace linuxcnc-uspace-dev procps chromium fonts-dejavu-core prometheus
		echo qemu-system-x86 busybox cpio kmod rt-tests
		;;
	cross)
		echo gcc-aarch64-linux-gnu libc6-dev-arm64-cross
		;;
	package)
		echo build-essential debhelper lintian git systemd man-db
		;;
	lint)
		echo clang-format clang-tidy shellcheck linuxcnc-uspace-dev
		;;
	esac
}

is_installed() {
	[ "$(dpkg-query --show --showformat '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# A subshell, so that its trap is its own. A policy that the administrator wrote stays in charge.
install_without_starting_services() (
	policy=/usr/sbin/policy-rc.d

	if [ ! -e $policy ] && [ ! -L $policy ]; then
		trap 'rm -f $policy' EXIT
		printf '#!/bin/sh\nexit 101\n' >$policy
		chmod +x $policy
	fi

	# Questions take their default answers, and needrestart restarts nothing.
	export DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1
	apt-get update -qq </dev/null
	apt-get install -qq --yes --no-install-recommends "$@" </dev/null
)

# install_packages build|test|slow|bench|cross|package|lint...
install_packages() {
	local purpose package missing=()

	if ! command -v dpkg-query >/dev/null; then
		echo "This is not Debian. Going on without installing; see scripts/lib/setup.sh for what is needed."
		return
	fi
	for purpose; do
		for package in $(packages_for "$purpose"); do
			is_installed "$package" || missing+=("$package")
		done
	done
	if [ ${#missing[@]} -gt 0 ]; then
		echo "Installing ${missing[*]}"
		install_without_starting_services "${missing[@]}"
		# The tests need only their programs, and they would otherwise start at the next boot.
		for package in "${missing[@]}"; do
			case $package in
			lldpd | prometheus) update-rc.d "$package" disable ;;
			esac
		done
	fi
}

build() {
	make --silent --no-print-directory --jobs "$(nproc)" "$@"
}
