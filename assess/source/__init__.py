"""From whatever the user names as SOURCE to a stock and its settings."""
