"""The parts of the models that have a random variance or jumps."""
