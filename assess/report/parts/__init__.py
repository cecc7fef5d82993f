"""The tables and figures that the report makes from saved results, a module for each subject."""
