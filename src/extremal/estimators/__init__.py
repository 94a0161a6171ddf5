"""One file per method. Pure numerics: no files, plots or R."""
