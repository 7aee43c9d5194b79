"""The functions of `import pricer_xl as px`. Each passes Python values to the desk's work."""
