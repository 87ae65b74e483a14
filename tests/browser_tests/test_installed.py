"""The built wheel works from another folder, with the checkout out of reach."""

import os
import subprocess
import sys
import zipfile

import psutil

from tests.browser import ROOT, new_page, serve, settle


def test_the_wheel_runs_the_command_and_the_app(browser, tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert {path.name.split("-")[0] for path in site.iterdir()} == {
        "cbd_core",
        "constrained_bayes_denoiser",
    }
    elsewhere.mkdir()
    monkeypatch.setenv("PYTHONPATH", str(site))

    def python(*arguments):
        options = {"cwd": elsewhere, "env": os.environ, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, *arguments], check=True, **options).stdout

    folder = python("-c", "from cbd_core.folders import APP_FOLDER; print(APP_FOLDER)").strip()
    assert folder == str(site / "cbd_core" / "_app")
    python(
        "-m", "cbd_core", "denoise", f"{folder}/assets/examples/schools.csv", "--report", "r.html"
    )
    assert "Distribution-constrained" in (elsewhere / "r.html").read_text(encoding="utf-8")

    with serve(folder=elsewhere) as (address, process):
        sockets = psutil.Process(process.pid).net_connections()
        assert {own.laddr.ip for own in sockets if own.status == "LISTEN"} == {"127.0.0.1"}
        # The very first visit is to an inner page, which Streamlit would run without its frame.
        page, asked = new_page(browser), []
        page.context.on("request", lambda sent: asked.append(sent.url))
        page.goto(f"{address}/data")
        page.get_by_text("Overrule any guess below").wait_for()
        settle(page)
        page.get_by_role("link", name="Compare").click()
        page.locator(".js-plotly-plot").wait_for()
        page.context.close()
        assert [url for url in asked if not url.startswith((address, "data:", "blob:"))] == []
