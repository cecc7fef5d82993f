"""The files of other programs, and our own of special layout."""
