import os
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from saved_runs import run_example

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-logging=stderr",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
# Under this policy any request beyond the page is refused, with a message on the console.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
PROBE = """<script>onload = () => {
  const drawn = [...document.images].filter(image => image.naturalWidth > 0).length;
  console.log(`drawn ${drawn}, overflows ${document.documentElement.scrollWidth > innerWidth}`);
}</script>"""


class Handler(SimpleHTTPRequestHandler):
    def end_headers(self):
        self.send_header("Content-Security-Policy", POLICY)
        super().end_headers()


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
def test_a_browser_draws_every_figure_without_errors_or_requests(tmp_path_factory, tmp_path):
    folder, _ = run_example("simulated-cod", tmp_path_factory.getbasetemp())
    (tmp_path / "index.html").write_bytes((folder / "report.html").read_bytes() + PROBE.encode())
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        own = [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=500,800", "--dump-dom"]
        command = [BROWSER, *FLAGS, *own, f"http://127.0.0.1:{server.server_port}/"]
        try:
            log = subprocess.run(command, capture_output=True, timeout=180, check=True).stderr
        finally:
            server.shutdown()
    (message,) = [line for line in log.decode(errors="replace").splitlines() if ":CONSOLE" in line]
    assert f"drawn {len(list(folder.glob('figures/*')))}, overflows false" in message
