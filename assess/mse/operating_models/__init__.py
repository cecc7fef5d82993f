"""The simulated truth: its conditioning, dynamics, surveys and fishery."""
