"""Debian's PREEMPT_RT kernel in QEMU, for what the host's kernel cannot or must not do.

kernel     the kernel package, unpacked in the build directory
initramfs  the guest's files
init       the guest's first process, which runs the commands that it is sent
guest      QEMU, and commands in it
cell       an adapter and a scanner in the guest, on one cable
"""
