"""How the seller sells: the paper's mechanism M_α(γ), and the interface for any other."""
