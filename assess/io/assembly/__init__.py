"""Finding a stock's tables, and aligning, filling and checking them."""
