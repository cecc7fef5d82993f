"""The Laplace approximation over latent states."""
