"""The state-space catch-at-age model of Nielsen and Berg (2014), as SAM computes it."""
