import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness.programs import ECHO, ENIPCTL, ENIPD, ENIPSCAN, REPOSITORY, run

# BusyBox has the rest. Its ip and taskset lack options that the tests and scripts/tune use.
TOOLS = ("bash", "busybox", "chrt", "cyclictest", "ethtool", "ip", "taskset")
MODULES = ("veth", "8021q", "virtio_pci", "virtio_net", "e1000e")
ACCOUNTS = {
    "passwd": "root:x:0:0::/:/bin/bash\nnobody:x:65534:65534::/nonexistent:/bin/false\n",
    "group": "root:x:0:\nnogroup:x:65534:\n",
}


def _find_tool(name):
    path = shutil.which(name)
    assert path, f"{name} is missing; run: sudo scripts/test --all"
    return Path(path)


def _add_programs(root):
    programs = {name: _find_tool(name) for name in TOOLS}
    programs |= {program.name: program for program in (ENIPD, ENIPCTL, ENIPSCAN)}
    programs["enipd-echo"] = ECHO
    for name, program in programs.items():
        shutil.copy(program, root / "bin" / name)
    for applet in set(run("busybox", "--list").stdout.split()) - set(programs):
        (root / "bin" / applet).symlink_to("busybox")

    for library in set(re.findall(r"(/.*) \(0x", run("ldd", *programs.values()).stdout)):
        shutil.copy(library, root / "lib")
    (root / "lib64").symlink_to("lib")


def _add_modules(root, kernel):
    for position, module in enumerate(kernel.modules(*MODULES)):
        shutil.copy(module, root / "modules" / f"{position:02}-{module.name}")


def build_initramfs(kernel, archive: Path):
    with tempfile.TemporaryDirectory(prefix="enipd-test-") as directory:
        root = Path(directory)
        root.chmod(0o755)
        for name in ("bin", "dev", "etc", "lib", "modules", "proc", "run", "sys", "tmp", "var"):
            (root / name).mkdir()
        (root / "var/run").symlink_to("/run")
        for name, text in ACCOUNTS.items():
            (root / "etc" / name).write_text(text)
        shutil.copy(Path(__file__).with_name("init"), root)
        shutil.copy(REPOSITORY / "scripts/tune", root / "bin")
        _add_programs(root)
        _add_modules(root, kernel)
        run("chmod", "-R", "a+rX", root)  # whatever the umask, for a daemon that leaves root

        subprocess.run(
            [_find_tool("cpio"), "--create", "--quiet", "--format=newc", "--file", archive],
            input=run("find", ".", cwd=root).stdout.encode(),
            cwd=root,
            check=True,
        )
