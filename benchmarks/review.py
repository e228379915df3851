"""How long an event takes to open on the review page, in a long campaign beside a short one.

    python benchmarks/review.py LONG/campaign.toml SHORT/campaign.toml

Both must have been run; `benchmarks/pipeline.py --tenfold --folder DIR` leaves five years in DIR/tenfold. The time is
from a click on the queue or the calendar until Chromium has drawn it, for days that the server has not yet read.
"""

import shutil
import signal
import subprocess
import sys

import numpy as np
from playwright.sync_api import sync_playwright

_OPEN = """async (button) => {
    const drawn = new Promise((resolve) => plot.once("plotly_react", () => requestAnimationFrame(resolve)));
    const start = performance.now();
    button.click();
    await drawn;
    return (performance.now() - start) / 1000;
}"""


def seconds_to_open(config, browser):
    command = [sys.executable, "-m", "raindiv", "review", config, "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        with browser.new_page() as page:
            page.goto(server.stdout.readline())
            page.wait_for_selector("#plot .legend")
            page.select_option("#month", index=0)
            days = [page.locator("#calendar button").nth(n).evaluate(_OPEN) for n in range(1, 28, 3)]
            queue = page.locator("#queue button")
            return days, [queue.nth(n).evaluate(_OPEN) for n in range(1, min(queue.count(), 10))]
    finally:
        server.send_signal(signal.SIGINT)
        server.wait()


def main():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
    ):
        long, short = (seconds_to_open(config, browser) for config in sys.argv[1:3])
    for what, ours, theirs in zip(("a whole day", "an episode"), long, short, strict=True):
        if ours and theirs:
            ratio = np.median(ours) / np.median(theirs)
            print(f"{what}: {np.median(ours):.2f} s (at most {max(ours):.2f}), {ratio:.2f} times the short campaign's")


if __name__ == "__main__":
    main()
