"""The size of large reports, and how soon they answer in headless Chromium: `python -m benchmarks.report`."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

from tests.browser import launched, visiting
from tests.support import SHARED, inptools_command, packaged

# From each move of the slider until the browser has finished the frame that shows it.
SLIDE = """async (slider) => {
  const taken = [];
  for (let move = 0; move < 30; move++) {
    const start = performance.now();
    slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
    slider.dispatchEvent(new Event("input"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    taken.push(performance.now() - start);
  }
  return taken;
}"""


def use(report: Path) -> None:
    """Open a report and work it as a reader does. Gives the median redraw in ms."""
    with launched() as browser:
        start = time.perf_counter()
        with visiting(browser, report) as page:
            opening = time.perf_counter() - start
            page.locator(".x-stage").scroll_into_view_if_needed()
            redraws = page.locator(".x-time input").evaluate(SLIDE)
            start = time.perf_counter()
            page.fill("[name=wanted]", page.locator("[data-kind=node] .x-jump").first.text_content())
            page.press("[name=wanted]", "Enter")
            page.wait_for_selector(".x-chart .main-svg" if page.is_visible(".x-time input") else ".x-now dd")
            finding = time.perf_counter() - start
    median = statistics.median(redraws)
    print(
        f"  opens in {opening:.1f} s; the slider redraws in {median:.0f} ms (median of 30; slowest {max(redraws):.0f});"
        f" the first search and its graph take {finding:.1f} s"
    )


def measure(model: Path, folder: Path) -> None:
    report, start = folder / f"{model.stem}.html", time.perf_counter()
    inptools_command("report", model, "-o", report).check_returncode()
    megabytes = report.stat().st_size / 1e6
    print(f"{model.name}: {megabytes:.1f} MB, written in {time.perf_counter() - start:.0f} s")
    use(report)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure(packaged("Net6.inp"), Path(folder))
        if (large := SHARED / "networks" / "vitens--benchmark.inp").exists():
            measure(large, Path(folder))
        else:
            print(f"{large.name} is absent, and was not measured")


if __name__ == "__main__":
    main()
