"""A PowerPoint deck."""

import io

from cbd_core.analysis import Result
from cbd_core.analysis.comparison import findings


def slide_deck(result: Result, source_name: str, credit: str = "") -> bytes:
    from pptx import Presentation

    deck, file = Presentation(), io.BytesIO()
    slide = deck.slides.add_slide(deck.slide_layouts[1])
    slide.shapes.title.text = result.settings.display.title or source_name
    slide.placeholders[1].text = "\n".join([*findings(result), *result.warnings, credit])
    deck.save(file)
    return file.getvalue()
