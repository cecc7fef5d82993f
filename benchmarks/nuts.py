"""The cost of sampling North Sea cod's posterior by NUTS."""

import tempfile

from measuring import reference, show, whole_process


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cod = whole_process(["fit", reference("sam/north_sea_cod"), "--method", "nuts"], cache)
    show("North Sea cod to the stopping rule, empty cache", cod.cpu_seconds, 150, "CPU s")
    show("Peak memory", cod.megabytes, 2000, "MB")


if __name__ == "__main__":
    main()
