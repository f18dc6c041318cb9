"""What `linear_theory` says of a loop: its poles, its margins, and its long-run performance.

Read the modules in this order:

- `closed_loop` finds the poles, and gathers the figures of a loop's dynamics.
- `frequency_response` finds the stability margins, the bandwidth and the peaking.
- `equivalent_gain` stands a linear loop in for sliding mode.
- `prediction` gathers the long-run figures for `predict`, and adds holdover.
- `gain_maps` shows many designs at once.
"""
