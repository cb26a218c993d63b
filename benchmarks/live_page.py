"""Times a move of a slider, until its answer is drawn. Run it as `python -m benchmarks.live_page`."""

import os
import shutil
import statistics
import subprocess
import sys

from playwright.sync_api import sync_playwright

from scenarios.library import MODELS

MOVES = 20
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
MOVE = """async (down) => {
  const slider = document.querySelector(".control:has([type=range][step^='0.']) [type=range]");
  const view = document.getElementById("view"), began = performance.now();
  down ? slider.stepDown() : slider.stepUp();
  for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind));
  while (view.ariaBusy === "true") await new Promise(requestAnimationFrame);
  await new Promise((painted) => setTimeout(painted));
  if (!document.getElementById("error").hidden) throw Error("the run failed");
  return performance.now() - began;
}"""


def main() -> None:
    command = [sys.executable, "-m", "inventory_twin", "serve", "--no-browser"]
    chromium = os.environ.get("TWIN_BROWSER") or shutil.which("chromium")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            assert server.stdout
            page = driver.chromium.launch(executable_path=chromium, args=QUIET).new_page()
            page.goto(server.stdout.readline().strip())
            for name in MODELS:
                page.select_option("#scenario", name)
                page.wait_for_selector("#view[aria-busy=false]")
                times = [page.evaluate(MOVE, move % 2 == 0) for move in range(MOVES)]
                print(f"{name:14} median {statistics.median(times):4.0f} ms, slowest {max(times):4.0f} ms")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
