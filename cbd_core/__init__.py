"""Constrained Bayes denoising. These names and `cbd_core.stats` are public; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cbd_core.errors import InputError

if TYPE_CHECKING:
    from cbd_core.api import Denoised, KnownPrior, denoise
    from cbd_core.settings import Settings

__all__ = ["Denoised", "InputError", "KnownPrior", "Settings", "denoise"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `cbd_core.stats` needs neither pandas nor pydantic.
    if name in __all__:
        return getattr(
            import_module("cbd_core.settings" if name == "Settings" else "cbd_core.api"), name
        )
    raise AttributeError(f"module 'cbd_core' has no attribute {name!r}")
