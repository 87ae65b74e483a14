"""The story as a file of any kind. Each writer is loaded when it is first wanted."""

from importlib import import_module

from cbd_core.analysis import Result

# By extension: the media type, then the writer's module and name.
REPORT_FORMATS = {
    "pptx": (
        "application/vnd.openxmlformats-officedocument.presentationml.presentation",
        "slides",
        "slide_deck",
    ),
    "pdf": ("application/pdf", "pdf", "pdf_report"),
    "html": ("text/html", "report", "html_report"),
}


def report_file(kind: str, result: Result, source_name: str, credit: str) -> bytes:
    _, module, writer = REPORT_FORMATS[kind]
    return getattr(import_module(f"{__package__}.{module}"), writer)(result, source_name, credit)


def unwritable(result: Result, source_name: str) -> str:
    """A message if the story has letters that no font here can draw."""
    from cbd_core.report.documents.pdf import story_fonts
    from cbd_core.report.story import story

    return story_fonts(story(result), source_name, result.settings.display.subject).message
