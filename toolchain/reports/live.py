"""A simulator's report, which can also show itself in a notebook and save itself."""

from html import escape
from pathlib import Path
from typing import Any

from spikeloom.reports.dossier import Dossier
from spikeloom.reports.schema import Report


class LiveReport(Report):
    """Copies are plain reports: they have the numbers, without the image and the samples."""

    __slots__ = ("_dossier",)  # not a field, so that it stays out of JSON and comparisons

    @classmethod
    def of(cls, dossier: Dossier) -> "LiveReport":
        report = cls(**dict(dossier.report))
        object.__setattr__(report, "_dossier", dossier)
        return report

    def save(
        self,
        html: str | Path | None = None,
        figures: str | Path | None = None,
        csv: str | Path | None = None,
        format: str = "png",
    ) -> list[Path]:
        """Write the page to a file, and the figures ("png" or "svg") and tables to folders."""
        from spikeloom.reports.saving import save_report  # Matplotlib is slow to import

        page, plots, tables = (Path(path) if path else None for path in (html, figures, csv))
        return save_report(self._dossier, page, plots, format, tables)

    def _repr_html_(self) -> str:
        from spikeloom.reports.page import as_html

        # A frame of its own keeps the page's script and style apart from the notebook's.
        return (
            '<iframe title="Spikeloom report" sandbox="allow-scripts" '
            'style="width: 100%; height: 820px; border: 0" '
            f'srcdoc="{escape(as_html(self._dossier))}"></iframe>'
        )

    def __copy__(self) -> Any:
        return Report(**dict(self))

    def __deepcopy__(self, memo: Any = None) -> Any:
        return self.__copy__().__deepcopy__(memo)

    def __reduce__(self) -> tuple[Any, ...]:
        return Report.model_validate, (dict(self),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and dict(self) == dict(other)
