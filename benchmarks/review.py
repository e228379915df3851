"""How long an event takes to open on the review page, in a long campaign beside a short one.

    python benchmarks/review.py LONG/campaign.toml SHORT/campaign.toml

Both must have been run; `benchmarks/pipeline.py --tenfold --folder DIR` leaves five years to run in DIR/tenfold. The
time is from a click on the queue or the calendar until Chromium has drawn it, for days that the server has not yet
read.
"""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import sync_playwright

_OPEN = """async (button) => {
    const drawn = new Promise((resolve) => plot.once("plotly_react", () => requestAnimationFrame(resolve)));
    const start = performance.now();
    button.click();
    await drawn;
    return (performance.now() - start) / 1000;
}"""


@contextmanager
def opened(config, browser):
    command = [sys.executable, "-m", "raindiv", "review", config, "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    try:
        with browser.new_page() as page:
            page.goto(server.stdout.readline())
            page.wait_for_selector("#plot .legend")
            page.select_option("#month", index=0)
            yield page
    finally:
        server.send_signal(signal.SIGINT)
        server.wait()


def main():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser,
        opened(sys.argv[1], browser) as long,
        opened(sys.argv[2], browser) as short,
    ):
        for what, buttons in (("a whole day", "#calendar button"), ("an episode", "#queue button")):
            count = min(28, *(page.locator(buttons).count() for page in (long, short)))
            turns = [[page.locator(buttons).nth(n).evaluate(_OPEN) for page in (long, short)] for n in range(count)]
            if turns:
                ours, theirs = np.median(turns, axis=0)
                print(f"{what}: {ours:.2f} s (at most {np.max(turns):.2f}), {ours / theirs:.2f} times the short one's")


if __name__ == "__main__":
    main()
