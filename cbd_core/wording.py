"""Numbers as people read them."""

import math


def number(value: float, scale: float | None = None) -> str:
    """Three significant digits of `scale`, which defaults to the value itself."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    size = abs(scale or 0.0) if math.isfinite(scale or 0.0) else 0.0
    size = size or abs(value)
    if size == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(size))
    if decimals > 8 or abs(value) >= 1e12:
        return f"{value:.4g}"
    decimals = max(decimals, 0)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(share: float) -> str:
    """Never rounds a share that is not 0 or 1 to either."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.095 else f"{share:.0%}"
