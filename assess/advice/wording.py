"""Numbers in sentences."""


def amount(value: float) -> str:
    """A catch or a biomass, whatever its units."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
