"""From a preset, a study file, a case or a `Site` to a study. Start with `load`."""
