import base64
import json
import os
import select
import subprocess

from harness.programs import LIFETIME
from harness.waiting import PATIENCE, wait_for_value

OPTIONS = (
    "--headless",
    "--no-sandbox",  # it has none for root
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--remote-debugging-pipe",
)


class Browser:
    """Headless Chromium on a host, driven by its DevTools protocol. It has one tab."""

    def __init__(self, host, profile):
        self.events = []
        self._pending, self._last_id, self._session = b"", 0, {}
        pipes_on_3_and_4 = ("sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh")
        command = ("chromium", *OPTIONS, f"--user-data-dir={profile}")
        self._process = subprocess.Popen(
            [*LIFETIME, "ip", "netns", "exec", host.name, *pipes_on_3_and_4, *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "HOME": str(profile)},
        )

    def open(self, url):
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")
        self.call("Page.navigate", url=url)
        wait_for_value(
            lambda: self.evaluate("[location.href, document.readyState]"), [url, "complete"]
        )

    def close(self):
        """It ends with its pipe."""
        self._process.stdin.close()
        self._process.wait(6 * PATIENCE)
        self._process.stdout.close()

    def call(self, method, **params):
        self._last_id += 1
        request = {"id": self._last_id, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != self._last_id:
            self.events.append(message)
        assert "result" in message, message
        return message["result"]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r}).textContent")

    def rows(self, table_body):
        return self.evaluate(
            f"[...document.getElementById({table_body!r}).rows]"
            ".map(row => [...row.cells].map(cell => cell.textContent))"
        )

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def screenshot(self, width):
        """The whole page, as a PNG."""
        metrics = {"width": width, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", height=width, **metrics)
        height = self.evaluate("document.body.offsetHeight")
        self.call("Emulation.setDeviceMetricsOverride", height=height, **metrics)
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def _receive(self):
        while b"\0" not in self._pending:
            assert select.select([self._process.stdout], [], [], 6 * PATIENCE)[0], "Chromium hangs"
            part = self._process.stdout.read(1 << 16)
            assert part, "Chromium has ended; is it installed?"
            self._pending += part
        message, self._pending = self._pending.split(b"\0", 1)
        return json.loads(message)
