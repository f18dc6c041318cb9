"""Give the kernels that nbval starts the same output on any machine."""

import os

os.environ["TQDM_DISABLE"] = "1"  # whether a bar shows depends on the machine's speed
os.environ.pop("MPLBACKEND", None)  # it would stop the figures from showing
