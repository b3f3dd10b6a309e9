"""The mechanism M_α(γ): once readably over any matroid, once compiled for slots."""
