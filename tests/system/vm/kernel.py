import re
import tempfile
from pathlib import Path

from harness.programs import BUILD, run

METAPACKAGE = "linux-image-rt-amd64"


class Kernel:
    """The one that the system's package sources offer. It is never installed."""

    def __init__(self):
        self._root = BUILD / "vm" / METAPACKAGE
        if not self._root.exists():
            self._fetch()
        (self.image,) = self._root.glob("boot/vmlinuz-*")
        self._modules = {
            path.name.split(".")[0].replace("-", "_"): path for path in self._root.rglob("*.ko*")
        }

    def _fetch(self):
        self._root.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._root.parent) as directory:
            apt = _with_fresh_lists(Path(directory))
            dependencies = run("apt-cache", *apt, "depends", METAPACKAGE).stdout
            package = re.search(r"Depends: (linux-image-\S+)", dependencies)
            assert package, f"the package sources have no {METAPACKAGE}:\n{dependencies}"
            run("apt-get", *apt, "download", package[1], cwd=directory)
            (archive,) = Path(directory).glob("*.deb")
            # Renamed only when whole, so that an interrupted run leaves no half of a kernel.
            unpacked = Path(directory, "unpacked")
            run("dpkg-deb", "--extract", archive, unpacked)
            unpacked.rename(self._root)

    def modules(self, *names):
        """The files of these modules, each after those that it needs."""
        files = []
        for name in names:
            file = self._modules[name.replace("-", "_")]
            needed = run("modinfo", "--field", "depends", file).stdout.replace(",", " ").split()
            files += [*self.modules(*needed), file]
        return list(dict.fromkeys(files))


def _with_fresh_lists(directory):
    """Options for apt. The system's own lists may name a kernel that has been withdrawn."""
    lists = directory.resolve() / "lists"
    (lists / "partial").mkdir(parents=True)
    options = ["-o", f"Dir::State::lists={lists}", "-o", f"Dir::Cache={lists.parent}"]
    run("apt-get", *options, "update", "--error-on=any")
    return options
