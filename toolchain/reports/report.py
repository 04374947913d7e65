"""Results that can print themselves, show themselves in a notebook and save themselves."""

from html import escape
from pathlib import Path
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.reports.content import ReportContent
from spikeloom.reports.text import as_text
from spikeloom.results import Results


class Report(Results):
    """Has every field of the [JSON report](reports.md) as an attribute, such as `report.cores`.

    They are also grouped under `mapping`, `run`, `verification` and `trial`, each of which is None
    if it did not take place. A copied or pickled report keeps its fields, but cannot be saved.
    """

    __slots__ = ("_content",)  # not a field, so that it stays out of JSON and comparisons

    @classmethod
    def of(cls, content: ReportContent) -> "Report":
        report = cls(**dict(content.report))
        object.__setattr__(report, "_content", content)
        return report

    def save(
        self,
        html: str | Path | None = None,
        figures: str | Path | None = None,
        csv: str | Path | None = None,
        format: str = "png",
        progress: Progress = silent,
    ) -> list[Path]:
        """Write any of the page, the figures and the tables, and return their paths.

        `html` is a file, and `figures` and `csv` are folders. `format` is "png" or "svg".
        `progress` is called with a step's name, the work done and the total.
        """
        from spikeloom.reports.saving import save_report  # Matplotlib is slow to import

        if not hasattr(self, "_content"):
            raise InputError(
                "This report is a copy, or of a float run, so it has no image to draw."
            )
        page, plots, tables = (Path(path) if path else None for path in (html, figures, csv))
        return save_report(self._content, page, plots, format, tables, progress)

    def __str__(self) -> str:
        return as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from spikeloom.reports.page import as_html

        if not hasattr(self, "_content"):
            return f"<pre>{escape(str(self))}</pre>"
        # A frame of its own keeps the page's script and style apart from the notebook's.
        return (
            '<iframe title="Spikeloom report" sandbox="allow-scripts" '
            'style="width: 100%; height: 820px; border: 0" '
            f'srcdoc="{escape(as_html(self._content))}"></iframe>'
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Report.model_validate, (dict(self),)
