"""One file for each type of trade. The catalogue finds every file in these folders."""
