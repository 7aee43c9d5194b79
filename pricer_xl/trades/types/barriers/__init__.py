"""Trades on one asset that watch a barrier."""
