"""Finding a bundle by its name or its folder."""

from pathlib import Path

from tailcast.errors import NotFoundError
from tailcast.inference.bundle import CARD_FILE, Bundle

DEFAULT_MODEL = "portable"

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL, _IN_CHECKOUT = _PACKAGE / "shipped", _PACKAGE.parents[1] / "models"


def shipped() -> dict[str, Path]:
    """Return the folder of each bundle that comes with Tailcast, by name."""
    root = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    return {card.parent.name: card.parent for card in sorted(root.glob(f"*/{CARD_FILE}"))}


def find_bundle(name: str | None = None) -> Bundle:
    """Load a shipped bundle by its name, or any other by its folder."""
    name = name or DEFAULT_MODEL
    folder = shipped().get(name, Path(name))
    if not folder.is_dir():
        raise NotFoundError(
            f"there is no model {name!r}; give a bundle's folder or one of: {', '.join(shipped())}"
        )
    return Bundle.load(folder)
