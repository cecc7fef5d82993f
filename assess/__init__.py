"""Statistical fish stock assessment."""
