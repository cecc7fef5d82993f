"""A state-space catch-at-age model whose total catch is known only to lie between bounds."""
