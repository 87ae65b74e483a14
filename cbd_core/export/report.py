"""One HTML file that works offline and prints well."""

from html import escape

from cbd_core.analysis import Result
from cbd_core.analysis.comparison import comparison_table, findings


def html_report(result: Result, source_name: str, credit: str = "") -> bytes:
    title = escape(result.settings.display.title or source_name)
    texts = "".join(
        f"<p>{escape(text)}</p>" for text in (*findings(result), *result.warnings, credit)
    )
    table = comparison_table(result).to_html(index=False)
    return f'<!doctype html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1>{texts}{table}'.encode()
