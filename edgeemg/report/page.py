"""One self-contained HTML page. All text is escaped; there are no scripts and no links out."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context

from edgeemg import __version__
from edgeemg.files import PathLike, write_file
from edgeemg.report.figures import Draw, render
from edgeemg.text import printable


class Page:
    """Built from the top down."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title, self._subtitle = title, subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def verdict(self, text: str, good: bool) -> None:
        """A highlighted result or warning."""
        self._blocks.append({"kind": "verdict", "text": text, "good": good})

    def facts(self, values: Mapping[str, object]) -> None:
        """A row of headline figures, by their captions."""
        self._blocks.append({"kind": "facts", "pairs": list(values.items())})

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1
    ) -> None:
        """Columns after the first ``text_columns`` are right-aligned."""
        self._blocks.append(
            {"kind": "table", "header": header, "rows": list(rows), "text_columns": text_columns}
        )

    def figure(self, draw: Draw, caption: str, height_inches: float = 3.4) -> None:
        """``draw`` gets an empty Matplotlib figure; pass users' text through ``figures.short``."""
        svg = base64.b64encode(render(draw, height_inches)).decode()
        self._blocks.append({"kind": "figure", "svg": svg, "text": caption})

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("edgeemg.report"),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=pass_context(lambda _, value: printable(str(value))),
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(
            title=self._title, subtitle=self._subtitle, blocks=self._blocks, version=__version__
        )

    def write(self, path: PathLike) -> None:
        write_file(path, self.html())
