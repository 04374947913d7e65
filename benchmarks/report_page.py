"""How large a report's page is, and how soon it can be used in headless Chromium.

Usage: python benchmarks/report_page.py report.html
"""

import shutil
import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
REPEATS = 5


def main(path: Path) -> None:
    loads, searches = [], []
    with sync_playwright() as driver:
        for _ in range(REPEATS):
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
            page, start = browser.new_page(offline=True), time.perf_counter()
            page.goto(path.resolve().as_uri())
            page.wait_for_selector("body[data-ready]")
            page.evaluate(PAINTED)
            loaded = time.perf_counter()
            page.fill("#search", "e")  # nearly every label has one
            page.evaluate(PAINTED)
            loads.append(loaded - start)
            searches.append(time.perf_counter() - loaded)
            browser.close()
    print(f"{path.stat().st_size / 1e6:.2f} MB")
    for name, seconds in ("load", loads), ("search", searches):
        print(f"{name}: median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
