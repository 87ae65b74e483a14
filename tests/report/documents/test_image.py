import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from cbd_core.errors import InputError
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.charts.description import Bars
from cbd_core.report.charts.style import COLOURS
from cbd_core.report.drawing.image import _Sheet
from cbd_core.report.drawing.image import image as draw
from tests.report.charts.marks import edges_of, marks
from tests.report.documents.helpers import AWKWARD, awkward, pair, run, simulated


def figure_image(result, kind, credit=""):
    return draw(presented_chart(result), kind, result.settings.display.title, credit)


def texts(result, **options):
    root = ElementTree.fromstring(figure_image(result, "svg", **options))
    return [node.text for node in root.iterfind(".//{*}text")]


def test_bars_are_the_histogram_of_the_estimates():
    result = run(display={"full_range": True})
    chart = presented_chart(result)
    panels = _Sheet(chart, "", "").figure.axes
    for axes, values in zip(panels, result.estimates.values(), strict=True):
        counts = np.histogram(values, edges_of(marks(chart, Bars)[0]))[0]
        np.testing.assert_allclose([bar.get_height() for bar in axes.patches], counts / 0.6)
        assert (axes.get_xlim(), axes.get_ylim()) == (panels[0].get_xlim(), panels[0].get_ylim())
        labels = [float(label.get_text().replace("−", "-")) for label in axes.get_xticklabels()]
        assert len(labels) >= 2 and labels == pytest.approx(axes.get_xticks())


def test_text_stays_as_typed_and_a_failure_is_explained():
    found = texts(awkward(), credit="A $source$")
    assert {AWKWARD, f"{AWKWARD} · side: <i> north", "Data: A $source$"} <= set(found)
    assert awkward().methods["variance"].failure in " ".join(found)


def test_png_shows_only_the_chosen_panels():
    image = Image.open(io.BytesIO(figure_image(run(display={"panels": ["raw", "bayes"]}), "png")))
    present = {
        "#" + bytes(pixel).hex().upper() for _, pixel in image.convert("RGB").getcolors(10**6)
    }
    assert {COLOURS["raw"], COLOURS["bayes"]} <= present and COLOURS["variance"] not in present


@pytest.mark.parametrize(
    ("view", "label"), [("overlay", "Share in each bin"), ("cumulative", "Share at or below")]
)
def test_other_views_have_a_row_for_each_coordinate(view, label):
    found = texts(pair(display={"view": view, "axis_labels": ["First", "Second"]}))
    assert found.count(label) == 2 and {"First", "Second", "Variance-constrained"} <= set(found)


def test_scatter_panels_show_the_units_or_their_density():
    result = pair(display={"pair": [1, 0]})
    dots = _Sheet(presented_chart(result), "", "").figure.axes[1].collections[0]
    np.testing.assert_array_equal(dots.get_offsets(), result.estimates["bayes"][:, ::-1])
    assert _Sheet(presented_chart(pair(simulated(3100))), "", "").figure.axes[0].images


def test_threads_and_the_users_own_options_do_not_interfere():
    result = run(methods=["bayes"])
    alone = figure_image(result, "svg")
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: figure_image(result, "svg"), range(3))) == {alone}
        assert matplotlib.rcParams["text.usetex"]


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="png or svg"):
        figure_image(run(), "gif")
