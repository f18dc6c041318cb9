"""A record's events: finding them, removing them and putting them in words.

`search` runs the detectors in order. They are `stuck`, `outliers_and_steps`, `frequency_jumps`
and `noise_changes`. Outliers, steps and stuck readings are together called faults.
"""
