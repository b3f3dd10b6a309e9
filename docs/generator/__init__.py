"""Gather the site's pages: the written ones, and a reference made from the code."""
