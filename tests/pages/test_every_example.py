import pytest

from cbd_core.examples import examples
from tests.pages.driving import start, text


@pytest.mark.parametrize(
    "key",
    [pytest.param(key, marks=[pytest.mark.thorough] * (i % 2)) for i, key in enumerate(examples())],
)
def test_an_example_works_on_every_page(key):
    app = start(key)
    for page in ("compare", "data", "standouts", "units", "checks", "present"):
        app.switch_page(f"pages/{page}.py").run()
        assert not app.exception, page
        assert "Problem." not in text(app), page
        assert app.get("plotly_chart") or app.dataframe, page
