"""Constrained Bayes denoising. These names are the public interface; the rest may change."""

from typing import TYPE_CHECKING, Any

from cbd_core.errors import InputError
from cbd_core.settings import Settings

if TYPE_CHECKING:
    from cbd_core.api import Denoised, KnownPrior, denoise

__all__ = ["Denoised", "InputError", "KnownPrior", "Settings", "denoise"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that starting the app or asking for help stays quick.
    if name in __all__:
        from cbd_core import api

        return getattr(api, name)
    raise AttributeError(f"module 'cbd_core' has no attribute {name!r}")
