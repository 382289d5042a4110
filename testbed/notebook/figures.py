"""Figures from a child, as the caller's own."""

import io
import pickle
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from testbed.notebook.child import RunError, ask

STYLES = ("default", "ieee")
OWN_FONTS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
OWN_FONTS |= dict.fromkeys(("pdf.use14corefonts", "ps.useafm", "text.usetex"), False)


class NotebookFigure(Figure):
    """It shows itself without pyplot, and its PDFs have the embedded TrueType fonts that journals ask for."""

    def savefig(self, *positional: Any, **named: Any) -> None:
        with matplotlib.rc_context(OWN_FONTS):
            super().savefig(*positional, **named)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=130)
        return png.getvalue()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return NotebookFigure if (module, name) == (Figure.__module__, "Figure") else super().find_class(module, name)


def drawn(question: str, subject: Any, style: str) -> dict[str, Figure]:
    """By their names."""
    if style not in STYLES:
        raise RunError(f"style is {' or '.join(STYLES)}, not {style!r}.")
    return {name: _Unpickler(io.BytesIO(data)).load() for name, data in ask(question, subject, style).items()}
