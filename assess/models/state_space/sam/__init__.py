"""SAM's configuration file, to and from our settings."""
