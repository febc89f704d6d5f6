"""Windows, spectra, rhythm and beat shapes."""
