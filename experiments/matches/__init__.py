"""Matches on drawn markets, which tournaments, sweeps and the evolutionary game share."""
