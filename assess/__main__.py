"""`python -m assess`, for where the `assess` command is not on the path."""

from assess.cli import main

main()
