"""Laying out a figure takes longer than all the training of a tiny study."""

from matplotlib.figure import Figure


def draft_plots(monkeypatch):
    """Have figures drawn once, small, and without being laid out."""
    save = Figure.savefig

    def draft(figure, path, **_):
        figure.set_layout_engine(None)
        save(figure, path, dpi=20)

    monkeypatch.setattr(Figure, "savefig", draft)
