"""From one assessment of a stock to another: what differs, and what that does to the advice."""
