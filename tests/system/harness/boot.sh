#!/bin/bash
# Becomes systemd on a throw-away overlay of /. Run as process 1 of new namespaces.
set -euo pipefail
scratch=$1 shared=$2
root=$scratch/root
[ $$ = 1 ]

mount -t tmpfs tmpfs "$scratch"
mkdir "$root" "$scratch"/{upper,work}
mount -t overlay overlay -o "lowerdir=/,upperdir=$scratch/upper,workdir=$scratch/work" "$root"
cd "$root"

# The kernel is the host's, so only the settings of our own network may be changed.
mount -t proc proc proc
mount --bind proc/sys/net proc/sys/net
for settings in proc/sys proc/irq; do
	mount --rbind $settings $settings
	mount -o remount,bind,ro $settings
done
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup

for folder in dev run tmp; do
	mount -t tmpfs -o mode=755 tmpfs $folder
done
chmod 1777 tmp
cp -a /dev/{null,zero,full,random,urandom,tty,fd,stdin,stdout,stderr} dev
mkdir -p dev/pts "./$shared"
mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
ln -s pts/ptmx dev/ptmx
mount --bind "$shared" "./$shared"

mkdir old-root
pivot_root . old-root
umount --lazy /old-root
mount --make-rshared /

# Of the host's units, only the journal is to run.
rm -rf /etc/systemd/system/* /lib/systemd/system/*.wants /lib/systemd/system-generators \
	/etc/fstab /usr/sbin/policy-rc.d /var/log/journal /var/lib/man-db/auto-update
mkdir /etc/systemd/system/sysinit.target.wants
ln -s /lib/systemd/system/systemd-journald.service /etc/systemd/system/sysinit.target.wants
ln -s /dev/null /etc/systemd/system/systemd-journald-audit.socket
systemd-id128 new >/etc/machine-id

exec env -i container=enipd-test \
	setpriv --bounding-set -sys_module,-sys_time,-sys_boot,-sys_rawio,-syslog,-audit_control \
	/lib/systemd/systemd --unit=multi-user.target
