"""The jobs that only ICES assessments need."""
