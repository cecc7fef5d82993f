"""The single-stock model of WHAM (Stock and Miller 2021), on the same data as ASAP's."""
