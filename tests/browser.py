"""A real browser's view of a page."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

# The pages forbid outside scripts, so a page around one asks the browser what it drew. It then
# clicks the headings in CLICKS, and gives the first column of that table after each. Last, it
# follows the first link to a part, and then opens them all.
PROBE = """<iframe src="NAME" style="width: WIDTHpx; border: 0"></iframe><pre></pre><script>
    onload = () => {
        const page = frames[0].document, images = [...page.images], root = page.documentElement;
        const drawn = images.filter(one => one.naturalWidth > 0).length;
        const text = page.body.innerText, orders = CLICKS.map(title => {
            const buttons = [...page.querySelectorAll("th button")];
            const button = buttons.find(one => one.textContent === title);
            button.click();
            return [...button.closest("table").tBodies[0].rows].map(row => row.cells[0].innerText);
        });
        const parts = [...page.querySelectorAll("details")];
        page.querySelector('a[href^="#part-"]')?.click();
        const opened = parts.filter(one => one.open)
            .map(one => one.querySelector("strong").innerText);
        for (const part of parts) part.open = true;
        const charts = [...page.querySelectorAll("path.fit")]
            .filter(one => one.getBBox().width > 99);
        document.querySelector("pre").textContent = JSON.stringify({
            opened, charts: charts.length,
            text, orders, drawn, images: images.length, bold: page.querySelectorAll("b").length,
            overflow: root.scrollWidth - root.clientWidth,
        });
    }</script>"""
WIDTHS = {"phone": 360, "desktop": 1280}
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync allow-file-access-from-files "
    "enable-logging=stderr"
)


def _chromium(path, *flags):
    found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    if not any(found):
        pytest.skip("Chromium is not installed")
    command = [next(one for one in found if one), *(f"--{flag}" for flag in FLAGS.split())]
    command.append(f"--user-data-dir={path.with_name('profile')}")
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    done = subprocess.run(
        [*command, *flags, path.as_uri()], capture_output=True, text=True, check=True, timeout=120
    )
    assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
    return done


def printed(path):
    """The number of sheets that it prints on, once it is known that none is cut off at its edge."""
    paper = path.with_suffix(".pdf")
    _chromium(path, f"--print-to-pdf={paper}", "--no-pdf-header-footer")
    content = paper.read_bytes()
    points = float(re.search(rb"/MediaBox \[0 0 ([\d.]+)", content)[1])
    # The same page under its rules for print, as wide as an A4 sheet is within its margins.
    copy = path.with_name("as_printed.html")
    copy.write_bytes(path.read_bytes().replace(b"@media print", b"@media all"))
    browse(copy, width=min(round(points * 96 / 72) - 80, 710 if points < 700 else 1040))
    return len(re.findall(rb"/Type /Page\b", content))


def browse(path, width=WIDTHS["desktop"], clicks=()):
    """What the page shows. Every image must draw, and nothing may overflow or be logged."""
    probe = path.with_name("probe.html")
    script = PROBE.replace("NAME", path.name).replace("WIDTH", str(width))
    probe.write_text(script.replace("CLICKS", json.dumps(clicks)), encoding="utf-8-sig")
    done = _chromium(probe, "--dump-dom")
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout, re.DOTALL)[1]))
    assert (seen["drawn"], seen["overflow"]) == (seen["images"], 0)
    return seen
